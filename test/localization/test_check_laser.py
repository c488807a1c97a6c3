"""What `check` says of a laser's log that has no reference, and of its map."""

from pathlib import Path

import numpy as np
import pytest

from dd_estimator import Pose, Scan
from dd_estimator.parameters.file import read_parameters
from dd_estimator.sensors.laser.margin import needed_margin, search_near
from dd_estimator.sensors.laser.matching import around

from support.data import needs
from support.recorded_room import ANGLES, FREE, GREY, record, room, seen_in, winding
from support.rooms import localization, middle, random_map, scan_from

pytestmark = needs("rosbags")


def check(command, *more):
    """The exit code, the text, and the parameters that were written."""
    code, printed = command("check", "robot.yaml", "bag", "-o", "new.yaml", *more)
    assert code < 2, printed
    return code, printed, read_parameters(Path("new.yaml"))


def test_a_best_fit_that_follows_a_person_is_no_evidence_against_the_odometry(command):
    greys = np.full((32, 400), FREE, np.uint8)
    greys[[0, -1]] = greys[24:28, 190:194] = 0  # a corridor, and a bin that has gone

    def ranges(time):
        ahead, lengths = 4.0 - 1.5 * time % 6.0, 0.775 / abs(np.sin(ANGLES + 1e-9))
        along = ahead * np.cos(ANGLES) + 0.5 * np.sin(ANGLES)
        inside = 0.12**2 - (ahead**2 + 0.5**2 - along**2)
        lengths = np.where((inside > 0) & (along > 0), along - np.sqrt(abs(inside)), lengths)
        return np.where(lengths < 3.5, lengths, np.inf)

    record(greys, lambda time: Pose(8.0 + 0.3 * time, 0.8, 0.0), ranges, seconds=8)
    code, printed, written = check(command)
    assert code == 0 and "lower bound" in printed and not any("shift" in key for key in written)
    assert "not narrowed: metres_per_radian, radians_per_radian" in printed
    defaults = {"metres_per_metre": 0.15, "radians_per_radian": 0.3, "max_speed": 1}
    assert {name: float(written[f"constants.{name}"]) for name in defaults} == defaults


def test_a_clock_that_is_a_second_off_is_named_and_mended(command):
    record(room(), winding, late=1.0)
    code, printed, written = check(command)
    assert code == 1 and "Broken: the clock of /scan" in printed
    assert [*map(float, written["signals.scan.shift"])] == [1, 1]
    code, printed = command("check", "new.yaml", "bag")
    assert code == 0 and "The map suits this robot" in printed and "agrees best" not in printed
    printed = command("run", "robot.yaml", "bag")[1]
    assert "scan is stamped 1.00 s behind" in printed


def test_a_driver_that_stamps_the_end_of_its_sweep_is_recognised(command):
    record(room(), winding, sweep=0.1)
    assert check(command)[2]["signals.scan.sweep"] == "before_stamp"
    assert "agrees best" not in command("check", "new.yaml", "bag")[1]


@pytest.mark.parametrize("resolution", [0.046, 0.075])
def test_a_wrong_scale_is_found(command, resolution):
    record(room(), winding, seconds=1, resolution=resolution)
    printed = check(command)[1]
    assert "The map does not suit" in printed
    found = float(printed.partition("with a `resolution` of ")[2].partition(",")[0])
    assert found == pytest.approx(0.05, abs=0.0015)


def shaded_floor():
    greys = room()
    greys[55:90, 30:100] = GREY
    return greys


@pytest.mark.parametrize(
    ("greys", "keys", "words"),
    [
        (room(FREE), {}, "looks like a drawing"),
        (room(0), {}, "lie in solid areas"),
        (shaded_floor(), {}, "If the floor is shaded there"),
        (shaded_floor(), {"mode": "scale"}, "neither free nor occupied"),
    ],
)
def test_a_map_that_no_laser_made_is_named(command, greys, keys, words):
    record(greys, winding, seconds=1, **keys)
    printed = check(command)[1]
    assert "only in part" in printed and words in printed and "wrong scale" not in printed


def test_the_place_where_the_map_fits_badly_and_the_scans_that_abstain_are_named(command):
    clear = seen_in(room(), winding)
    record(room(), winding, lambda time: clear(time).clip(0, 0.5 if time > 1.25 else 12), seconds=3)
    code, printed, _ = check(command)
    assert code == 0 and "17 of 30 scans of scan that were compared cut nothing" in printed
    assert "may be covered" in printed and "  Around x 3." in printed


def test_the_needed_margin_is_the_least_that_keeps_the_pose():
    rng = np.random.default_rng(0)
    grid = random_map(rng)
    scan = scan_from(grid, middle(grid), rng, returns=200)
    beside = middle(grid).then(Pose(0.07, 0.0, 0.0))

    def keeps(margin):
        (laser,) = localization(grid, fit_margin=margin).pose_sensors
        return len(search_near(laser, scan, beside).cut(around(beside, np.full(3, 1e-6)), 100)) > 0

    (laser,) = localization(grid).pose_sensors
    margin = needed_margin(laser, scan, beside, np.zeros(3))
    assert margin > 0.3 and keeps(1.03 * margin) and not keeps(0.97 * margin)
    assert needed_margin(laser, scan, beside, np.array([0.13, 0.13, 0.0])) < 0.05
    assert needed_margin(laser, Scan.of_points([]), beside, np.zeros(3)) == 0


def test_a_straight_drive_narrows_no_rate_of_turning_even_with_a_reference(command):
    record(room(), lambda time: Pose(2.5 + 0.4 * time, 3.5, 0.0))
    rows = "".join(f"{1000 + k / 10},{2.5 + 0.04 * k:.4f},3.5,0\n" for k in range(60))
    Path("truth.csv").write_text(f"time,true_x,true_y,true_theta\n{rows}")
    code, printed = command("check", "robot.yaml", "bag", "truth.csv", "-o", "new.yaml")
    written = read_parameters(Path("new.yaml"))
    assert code == 0 and "of fit_margin on the worst scan" in printed and "tried it" in printed
    assert float(written["constants.radians_per_radian"]) == 0.3
    assert float(written["constants.metres_per_metre"]) < 0.15


def test_a_scan_that_only_fits_better_elsewhere_breaks_no_bound(command):
    greys = np.hstack([room(), room()])
    screened = greys.copy()
    for cells, left in ((greys, 180), (screened, 0)):  # the second room has a booth, now both do
        cells[45:95, left + 125 : left + 128] = 0
        cells[45:48, left + 75 : left + 128] = cells[92:95, left + 75 : left + 128] = 0

    def standing(time):
        return Pose(5.0, 3.5, 0.0)

    before, after = seen_in(greys, standing), seen_in(screened, standing)
    record(greys, standing, lambda time: (before if time < 1 else after)(time), seconds=2)
    code, printed, _ = check(command)
    assert code == 0 and "another place fitted a scan better" in printed


def test_a_robot_that_is_not_found_gets_no_share_of_explained_returns(command):
    record(room(), winding, lambda time: 2.0 + np.sin(7 * ANGLES), seconds=1)
    printed = check(command, "-p", "initial.x=[0, 9]")[1]
    assert "no place was found for any scan" in printed and "of the usual scan" not in printed
