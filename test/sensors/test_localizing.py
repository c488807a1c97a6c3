"""What a robot with a laser and a map goes through."""

import math

import numpy as np
import pytest

from dd_estimator import InputError, Map, Model, ModelError, Observer, Pose, Scan
from dd_estimator.timeline.samples import Sample
from dd_estimator.timeline.tally import Fate
from dd_estimator.timeline.timeline import Timeline

from support.rooms import TEXT, localization, middle, random_map, scan_from

STILL = Pose(1.0, 2.0, 0.5)
NO_MAP = TEXT.replace("maps:\n  walls:\n", "").partition("scans:")[0]


@pytest.fixture
def rng():
    return np.random.default_rng(3)


def widths(estimate):
    return estimate.upper - estimate.lower


def corridor(yaw=0.0, length=200):
    cells = np.full((22, length), 100)
    cells[1:-1, 1:-1] = 0
    return Map(cells, 0.1, (0.0, 0.0, yaw))


def follow(model, seconds, samples_at):
    """`samples_at(ms)` gives readings by name. Returns the timeline and every estimate."""
    line, estimates = Timeline(Observer(model)), []
    for ms in range(0, round(1000 * seconds), 10):
        line.set_clock(ms * 10**6)
        for name, value in samples_at(ms).items():
            line.add(Sample(ms * 10**6, name, value, name))
        estimates += [result.estimate for result in line.advance()]
    return line, estimates


@pytest.mark.parametrize("yaw", [0.0, 0.7])
def test_doubt_between_samples_does_not_pile_up_along_a_bare_corridor(rng, yaw):
    grid = corridor(yaw)
    pose, model = middle(grid), localization(grid, middle(grid), metres_per_second=0)

    def at_rest(ms):
        scan = {"scan": scan_from(grid, pose, rng, reach=3.0)} if ms % 100 == 20 else {}
        return scan | ({"odom": STILL} if ms % 70 == 0 else {})

    estimates = follow(model, 5, at_rest)[1]
    assert all(estimate.contains(pose) for estimate in estimates)
    assert max(widths(estimate)[0] for estimate in estimates) < 0.4 + 0.08


def test_without_odometry_samples_the_scans_still_track(rng):
    grid = random_map(rng)

    def pose(ms):
        return middle(grid).then(Pose(math.sin(ms / 1500), 0, ms / 1000))

    def scans(ms):
        return {"scan": scan_from(grid, pose(ms), rng)} if ms % 100 == 30 * (ms > 0) else {}

    estimates = follow(localization(grid, pose(0)), 4, scans)[1]
    assert all(estimate.contains(pose(100 * estimate.step)) for estimate in estimates)
    assert widths(estimates[-1])[0] < 0.7


@pytest.mark.parametrize("least_fit", [0.5, 0.05])
def test_a_kidnapped_robot_says_so_and_is_found_again(rng, least_fit):
    grid = random_map(rng, blocks=20)
    here, there = middle(grid), middle(grid).then(Pose(1.1, -0.9, 2.0))
    observer = Observer(localization(grid, here, least_fit=least_fit))
    first, lost, found = (
        observer.step(None, {"odom": STILL, "scan": scan_from(grid, pose, rng, 120)})
        for pose in (here, there, there)
    )
    assert (first.status, lost.status, found.status) == ("ok", "inconsistent", "ok")
    assert "'scan'" in lost.cause and found.epoch == 1
    assert found.contains(there) and widths(found)[0] < 1


def test_a_restart_of_the_odometry_is_reported_and_loses_nothing(rng):
    grid = random_map(rng)
    line, estimates = follow(
        localization(grid, middle(grid)),
        1,
        lambda ms: {"odom": Pose(0, 0, 0) if ms > 500 else STILL},
    )
    assert line.tallies["odom"].fates == {Fate.JUMPED: 1}
    assert "2.24 m" in line.tallies["odom"].complaints()[0]
    assert estimates[-1].contains(middle(grid)) and 0.5 < widths(estimates[-1])[0] < 0.8


def test_readings_of_no_use_are_counted(rng):
    grid = random_map(rng)
    given = {10: Scan.of_ranges([math.inf, math.nan, 0, 12], 0, 0.1, 0.1, 12), 20: 1.5}
    line, _ = follow(
        localization(grid), 0.2, lambda ms: {"scan": given[ms]} if ms in given else {"odom": STILL}
    )
    assert line.tallies["scan"].fates == {Fate.UNUSABLE: 1, Fate.MALFORMED: 1}
    assert "has 0 returns" in line.tallies["scan"].complaints()[0]
    with pytest.raises(InputError, match="takes a Scan"):
        line.observer.step(None, {"scan": 1.5})
    with pytest.raises(InputError, match="limit of 100000"):
        Scan.of_ranges(np.ones(100_001), 0, 1e-5)


def test_a_laser_may_hang_upside_down_and_face_backwards():
    mounting = np.diag([-1.0, 1.0, -1.0, 1.0])
    mounting[0, 3] = -0.2
    scan = Scan.of_ranges([1.0, 2.0], math.pi / 2, -math.pi / 2, mounting=mounting)
    assert scan.points == pytest.approx(np.array([[-0.2, 1.0], [-2.2, 0.0]]))


def test_a_whole_scan_may_be_wrong_under_outliers(rng):
    grid = random_map(rng)
    pose, elsewhere = middle(grid), middle(grid).then(Pose(1.1, -0.9, 2.0))
    observer = Observer(localization(grid, pose, "outliers: {at_most: 1, in_steps: 5}"))
    for step in range(12):
        scan = scan_from(grid, elsewhere if step in (3, 8, 10) else pose, rng)
        estimate = observer.step(None, {"odom": STILL, "scan": scan})
        assert estimate.status == ("inconsistent" if step == 10 else "ok")
        assert estimate.wrong_readings == ("scan",) * (step in (3, 8)) and estimate.contains(pose)


@pytest.mark.parametrize("kind", ["dynamics: {bias: bias}", "derivatives: {bias: 0}"])
def test_two_lasers_find_the_bias_of_a_fix_beside_them(rng, kind):
    grid = corridor()
    pose, text = Pose(1.5, 1.1, 3.1), TEXT.replace("states:\n", "states:\n  bias: {initial: 3}\n")
    more = (
        "  rear: {map: walls, wall_tolerance: 0.1, fit_margin: 0.05, least_fit: 0.5}\n"
        f"{kind}\nmeasurements: {{fix: {{equation: x + bias, noise: 0.05}}}}"
    )

    def readings(ms):
        laser = "scan" if ms % 200 else "rear"
        scans = {laser: scan_from(grid, pose, rng, reach=3.0)} if ms % 100 == 0 else {}
        return {"odom": STILL, **scans, **({"fix": 3.5} if ms % 100 == 70 else {})}

    estimates = follow(localization(grid, pose, more, text), 1, readings)[1]
    assert all(own.status == "ok" and own.contains([2.0, *pose]) for own in estimates)
    last = estimates[-1]
    assert widths(last)[0] < 1.0 and set(last.location.fits) == {"scan", "rear"}
    assert sorted(name for group in last.groups for name in group.states) == sorted(
        last.state_names
    )
    assert 3.5 <= last.support({"x": 1, "bias": 1}) < 4.5


def test_odometry_and_landmarks_need_no_map():
    model = Model.parse(
        NO_MAP + "measurements:\n"
        "  range: {equation: 'hypot(x - a, y - b)', noise: 0.05, for_each: poles}\n"
        "tables: {poles: {p: {a: 0, b: 5}, q: {a: 5, b: 0}, r: {a: -4, b: -4}}}",
        initial={"x": 3, "y": 3},
    )

    def pose(ms):
        return Pose(2 * math.sin(ms / 4000), 2 - 2 * math.cos(ms / 4000), ms / 4000)

    def readings(ms):
        poles = {"p": (0, 5), "q": (5, 0), "r": (-4, -4)} if ms % 500 == 0 else {}
        ranges = {f"range_{key}": math.dist(pose(ms)[:2], at) for key, at in poles.items()}
        return ranges | ({"odom": STILL.then(pose(ms))} if ms % 30 == 0 else {})

    estimates = follow(model, 8.2, readings)[1]
    assert all(own.status == "ok" and own.contains(pose(100 * own.step)) for own in estimates)
    assert (widths(estimates[80]) < (0.3, 0.3, 2.2)).all(), estimates[80]


def test_odometry_alone_keeps_an_unbounded_pose_sound():
    observer = Observer(Model.parse(NO_MAP + "measurements: {fix: {equation: x, noise: 1}}"))
    observer.correct({"odom": STILL})
    estimate = observer.step(None, {"odom": STILL, "fix": 4.0})
    assert estimate.contains([3.0, 1e200, 3.0]) and widths(estimate)[0] < 2.01


def test_a_scan_serves_a_pose_with_equations_of_its_own(rng):
    grid = random_map(rng)
    start = middle(grid, 0.0)
    model = Model.parse(
        "period: 0.1\nmaps: {walls: }\ninputs: {v: {range: 1}}\ndisturbances: {w: 0.2}\n"
        "states: {x: {initial: inf}, y: {initial: inf}, h: {initial: pi, angle: true}}\n"
        "derivatives: {x: (v + w)*cos(h), y: (v + w)*sin(h), h: w}\n"
        "scans: {scan: {map: walls, wall_tolerance: 0.15, fit_margin: 0.1, least_fit: 0.5,\n"
        "  pose: [x, y, h], max_speed: 1.2, max_turn_rate: 0.2}}",
        maps={"walls": grid},
        initial={"h": (start.yaw - 1, start.yaw + 1)},
    )
    observer = Observer(model, 64)
    for step in range(1, 11):
        pose = start.then(Pose(0.1 * step, 0, 0))
        estimate = observer.step(
            {"v": 1}, {"scan": scan_from(grid, pose, rng, 120)} if step < 4 else {}
        )
        assert estimate.status == "ok" and estimate.contains(pose)
    assert widths(estimate)[:2].max() < 1.1  # max_speed alone would allow 1.7 more


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("  pose: [x, y, theta]\n", "  pose: [x, theta, y]\n", "the last has `angle: true`"),
        ("map: walls,", "map: wals,", "'wals' is not under `maps`"),
        ("fit_margin: 0.25", "fit_margin: 15", "must be from 0 to 1, not 15"),
        ("odometry:", "dynamics: {x: x}\nodometry:", "'x' is moved by `odometry`"),
        ("x: {initial: inf}", "x: {initial: [50, 60]}", "lies outside the map"),
        ("odometry:", "inputs: {scan: {range: 1}}\nodometry:", "'scan' is already an input"),
    ],
)
def test_a_mistake_in_the_model_is_named(old, new, message):
    with pytest.raises(ModelError, match=message):
        localization(corridor(), text=TEXT.replace(old, new))
