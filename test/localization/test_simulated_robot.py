import math
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from dd_estimator import InputError, Map, Model, Pose
from dd_estimator.examples import find_model
from dd_estimator.sensors.rays import cast
from dd_estimator.simulation import Simulation

from support.corridor import IN_CORRIDOR, IN_ROOM, MAP, corridor_model, drive
from support.rooms import losses

ERRORS = [
    f"{what}_per_{by}" for what in ("metres", "radians") for by in ("metre", "radian", "second")
]


def test_rays_end_at_the_walls_of_a_turned_map():
    cells = np.zeros((10, 20), np.int8)
    cells[:, 15], cells[8] = 100, -1
    grid, angles = Map(cells, 0.1, (1.0, 2.0, 0.7)), np.array([0, 0.1, math.pi / 2, math.pi])
    pose = Pose(*grid.origin).then(Pose(0.5, 0.5, 0.0))
    walls = [1.0, 1.0 / math.cos(0.1)]
    assert cast(grid, pose, angles, 5, walls_only=True) == pytest.approx([*walls, np.inf, np.inf])
    assert cast(grid, pose, angles, 5, walls_only=False) == pytest.approx([*walls, 0.3, 0.5])


@pytest.mark.parametrize("period", [0.1, 1.0])
def test_the_robot_explores_and_stays_off_the_walls(period):
    moments = drive(corridor_model(period=period), 300, seed=1)
    assert min(sensed["scan"].ranges.min() for _, sensed in moments) > 0.22
    assert np.ptp([state[:2] for state, _ in moments], axis=0).max() > 4


@pytest.mark.parametrize("size", [0, 0.01, 2])
def test_the_odometry_errs_within_its_bounds(size):
    model, largest = corridor_model(constants=dict.fromkeys(ERRORS, size)), 0.0
    for (a, before), (b, after) in pairwise(drive(model, 60, start=IN_ROOM)):
        motion = model.odometry.motion(before["odom"], after["odom"], 0.1, lossy=False)
        x, y, turn = np.subtract(Pose(*a).to(Pose(*b)), motion.move)
        assert math.hypot(x, y) <= motion.radius and abs(turn) <= motion.angle
        largest = max(largest, abs(turn) / motion.angle)
    assert largest > 0.2 or not size


def test_the_true_pose_explains_nearly_all_of_a_scan():
    model = corridor_model()
    for state, sensed in drive(model, 10, start=IN_ROOM):
        scan, pose = sensed["scan"].scan(), Pose(*state)
        assert losses(model.scans[0].map, pose, scan.points[::4]).mean() < 0.1


def test_the_base_follows_a_command_with_limited_acceleration_until_a_wall():
    simulation = Simulation(corridor_model(), start=IN_CORRIDOR, accelerations=(0.5, 1.0))
    simulation.commands = {"v": 9.0, "omega": 0.0}
    places = [moment.state[0] for _, moment in zip(range(70), simulation, strict=False)]
    assert places[10] == pytest.approx(3.5 + 0.25)
    assert np.diff(places).max() == pytest.approx(0.1, abs=1e-3)
    assert 6.98 < places[-1] < 7.0


def test_odometry_without_a_map_stays_within_the_ranges():
    text = find_model("localization").read_text().partition("scans:")[0]
    text = text.replace("{initial: inf}", "{initial: 1, range: 2}").replace("maps:\n  walls:\n", "")
    places = np.array([state[:2] for state, _ in drive(Model.parse(text), 200)])
    assert 1 < np.abs(places).max() < 1.8


def test_a_start_in_a_wall_is_refused():
    with pytest.raises(InputError, match="free cell"):
        Simulation(corridor_model(), start={"x": 0.0, "y": 0.85, "theta": 0.0})


def test_a_simulated_bag_runs_with_only_the_map(command):
    pytest.importorskip("rosbags")
    walls = ("-p", f"maps.walls={MAP}")
    assert command("simulate", "localization", *walls, "--steps", 30, "-o", "log.mcap")[0] == 0
    code, printed = command("run", "localization", "log.mcap", *walls)
    assert code == 0 and "31 ok" in printed and "Missed truths: 0 of 31" in printed


def test_a_simulated_bag_has_the_topics_that_the_parameters_name_or_is_refused(command):
    pytest.importorskip("rosbags")
    given = "localization", "-p", f"maps.walls={MAP}", "-p", "signals.scan.topic=front/laser"
    assert command("simulate", *given, "--steps", 3, "-o", "log.mcap")[0] == 0
    assert "Missed truths: 0 of 4" in command("run", given[0], "log.mcap", *given[1:])[1]
    mounted = "-p", "signals.scan.mounting=[0.2,0,0,0,0,0]"
    code, printed = command("simulate", *given, *mounted, "-o", "other.mcap")
    assert code == 2 and "cannot simulate signals.scan.mounting" in printed


def test_a_csv_file_cannot_hold_scans(command):
    code, printed = command("simulate", "localization", "--params", "localization", "-o", "a.csv")
    assert code == 2 and "cannot hold scan" in printed and not Path("a.csv").exists()
