"""With the default constants, people and a map that is out of date never make a set wrong."""

import math

import numpy as np
import pytest

from dd_estimator import Pose

from support.building import ROOM, followed, grid_of, ranges_at, stock_model, walls_of, width

HERE, STILL = Pose(5.0, 3.5, 0.4), Pose(0.0, 0.0, 0.0)
GRID = grid_of(ROOM)
CLEAR = ranges_at(GRID, HERE)


def assert_held(estimates, path):
    for estimate, pose in zip(estimates, path, strict=True):
        assert estimate.status == "ok" and estimate.contains(pose), (estimate.step, estimate.cause)


def assert_never_wrong(estimates, path):
    for estimate, pose in zip(estimates, path, strict=True):
        assert estimate.status != "ok" or estimate.contains(pose), estimate.step


def straight(start, steps):
    return [start.then(Pose(0.05 * step, 0.0, 0.0)) for step in range(steps)]


def test_a_clear_room_gives_a_narrow_set():
    estimates = followed(stock_model(GRID, HERE), [(STILL, CLEAR)] * 3)
    assert_held(estimates, [HERE] * 3)
    assert width(estimates[-1]) < 0.15 and estimates[-1].location.reasons == {"scan": ""}


def test_two_bystanders_do_not_send_the_set_among_racks():
    racks = [(x, 20, x, 29) for x in np.arange(6, 14, 0.2) if abs(x - 10) > 0.35]
    hall = grid_of([*walls_of(0, 0, 20, 30), (7, 0, 7, 18), (13, 0, 13, 18), *racks], (20, 30))
    pose, pair = Pose(10.0, 9.0, 0.0), [(10.65, 9.0), (9.45, 9.33)]
    scans = [ranges_at(hall, pose, pair * (4 <= step < 8), reach=8.0) for step in range(12)]
    estimates = followed(stock_model(hall, pose), [(STILL, scan) for scan in scans])
    assert_held(estimates, [pose] * 12)
    assert width(estimates[-1]) < 1.0


@pytest.mark.parametrize("seed", range(3))
def test_a_crowd_that_closes_in_only_widens_the_set(seed):
    rng, path = np.random.default_rng(seed), straight(HERE, 30)
    ring = rng.uniform(0.6, 2.0, 30) * np.exp(1j * rng.uniform(0, math.tau, 30))
    people = np.column_stack([ring.real, ring.imag])
    steps = [(at, ranges_at(GRID, at, people[:step] + at[:2])) for step, at in enumerate(path)]
    estimates = followed(stock_model(GRID, HERE), [*steps, (path[-1], ranges_at(GRID, path[-1]))])
    assert_held(estimates, [*path, path[-1]])
    assert width(estimates[-1]) < 0.2


@pytest.mark.parametrize("cover", [0.15, 0.4, 0.9])
@pytest.mark.parametrize("start", [HERE, None])
def test_a_covered_laser_cuts_nothing_and_says_so(cover, start):
    steps = (
        [(STILL, CLEAR)] * bool(start) + [(STILL, np.full(360, cover))] * 4 + [(STILL, CLEAR)] * 5
    )
    estimates = followed(stock_model(GRID, start), steps)
    assert_held(estimates, [HERE] * len(steps))
    assert all(estimate.location.reasons["scan"] for estimate in estimates[-9:-5])
    assert width(estimates[-1]) < 0.2


def test_returns_from_the_robots_own_body_change_nothing():
    body, open_behind = CLEAR.copy(), CLEAR.copy()
    body[:90], open_behind[:90] = 0.2, math.inf
    first, second = (followed(stock_model(GRID), [(STILL, x)])[0] for x in (body, open_behind))
    assert first.contains(HERE) and width(first) < 0.3
    assert first.location.fits["scan"] == pytest.approx(second.location.fits["scan"], abs=0.01)


def test_the_robot_may_cross_the_place_of_a_pallet_that_has_gone():
    mapped, path = grid_of([*ROOM, (3.4, 3, 4.6, 4)]), straight(Pose(2.5, 3.5, 0.0), 70)
    estimates = followed(stock_model(mapped, path[0]), [(at, ranges_at(GRID, at)) for at in path])
    assert_held(estimates, path)
    assert width(estimates[-1]) < 0.3


def test_the_robot_may_drive_off_the_map_and_back():
    inside = [*ROOM[:3], (10, 0, 10, 3), (10, 4, 10, 7), *ROOM[4:]]
    world = grid_of([*inside, (10, 0, 16, 0), (10, 7, 16, 7), (16, 0, 16, 7)], (16, 7))
    out = straight(Pose(9.3, 3.5, 0.0), 44)[::2]
    path = out + out[::-1]
    steps = [(at, ranges_at(world, at)) for at in path]
    estimates = followed(stock_model(grid_of(inside), path[0]), steps)
    assert_never_wrong(estimates, path)
    assert path[len(out)].x > 11 and width(estimates[-1]) < 0.4


@pytest.mark.parametrize("moved_by", [0.08, 0.15, 0.3])
def test_racks_that_have_moved_together_widen_the_set(moved_by):
    racks = np.array([(0.6, 0.8, 1.0, 4.4), (8.9, 2.0, 9.3, 4.6)])
    mapped, world = (grid_of([*ROOM, *(racks + (x, 0, x, 0))]) for x in (0.0, moved_by))  # noqa: RUF005
    estimates = followed(stock_model(mapped, HERE), [(STILL, ranges_at(world, HERE))] * 3)
    assert_held(estimates, [HERE] * 3)


def test_a_room_that_has_gained_its_twins_cupboard_stays_in_the_set():
    rooms = [*walls_of(0, 0, 5, 4), *walls_of(5.5, 0, 10.5, 4), (1, 0, 1.4, 1), (6.5, 0, 6.9, 1)]
    mapped, world = (grid_of([*rooms, (x, 3.5, x + 1, 4)], (11, 4)) for x in (8.5, 3.0))
    pose = Pose(2.5, 2.0, 0.0)
    estimates = followed(stock_model(mapped), [(STILL, ranges_at(world, pose))] * 3)
    assert_held(estimates, [pose] * 3)
    assert estimates[-1].location.clusters > 1


@pytest.mark.parametrize("there", [Pose(1.5, 1.0, 2.0), Pose(9.0, 3.0, -1.0), Pose(5.6, 3.5, 0.4)])
def test_a_kidnapping_is_noticed_at_once(there):
    steps = [(STILL, CLEAR)] * 3 + [(STILL, ranges_at(GRID, there))] * 4
    estimates = followed(stock_model(GRID, HERE), steps)
    assert_never_wrong(estimates, [HERE] * 3 + [there] * 4)
    assert estimates[3].status == "inconsistent" and "'scan'" in estimates[3].cause
    assert estimates[-1].status == "ok"


def test_a_place_that_only_shortens_the_beams_is_added_and_wins_once_walls_are_in_the_way():
    closet = [*walls_of(10.5, 0, 14.5, 2.4), (10.5, 0, 11, 0.6), (13, 2, 13.3, 2.4)]
    grid = grid_of([*ROOM, *closet], (15, 7))
    start, there = Pose(5.0, 3.5, 0.0), Pose(12.5, 1.2, 0.0)
    path = [there._replace(x=there.x - 0.05 * step) for step in range(3)]
    steps = [(there, ranges_at(grid, start))] * 3 + [(at, ranges_at(grid, at)) for at in path]
    estimates = followed(stock_model(grid, start), steps)
    assert estimates[3].status == "inconsistent"
    assert_held(estimates[4:], path[1:])
    assert estimates[4].contains(start._replace(x=4.95)) and estimates[4].location.clusters > 1
    assert "carried" in estimates[4].location.reasons["scan"]
    # Beside the room's lower wall, the closet's would lie beyond it.
    beside = start._replace(y=0.5)
    steps = [(there, ranges_at(grid, beside))] * 3 + steps[3:]
    last = followed(stock_model(grid, beside), steps)[-1]
    assert last.contains(path[-1]) and width(last) < 0.5


def test_an_added_place_wins_over_a_drive_on_mapped_floor():
    closet = [*walls_of(10.5, 0, 14.5, 2.4), (10.5, 0, 11, 0.6), (13, 2, 13.3, 2.4)]
    grid, start = grid_of([*ROOM, *closet], (15, 7)), Pose(4.5, 3.5, 0.0)
    path = straight(Pose(11.6, 1.2, 0.0), 40)[::2]
    steps = [(path[0], ranges_at(grid, start))] * 3 + [(at, ranges_at(grid, at)) for at in path]
    estimates = followed(stock_model(grid, start), steps)
    assert_held(estimates[4:], path[1:])
    assert width(estimates[12]) > 5 and width(estimates[-1]) < 3


def test_clutter_that_looks_somewhat_like_another_place_never_wins():
    closet = [*walls_of(10.5, 0, 14.5, 2.4), (10.5, 0, 11, 0.6), (13, 2, 13.3, 2.4)]
    grid, path = grid_of([*ROOM, *closet], (15, 7)), straight(Pose(4.5, 3.5, 0.0), 40)[::2]
    steps = [(path[0], ranges_at(grid, path[0]))] * 3
    for at in path:
        lengths = ranges_at(grid, Pose(at.x + 7.1, 1.2, 0.0))
        lengths[220:320] *= 0.7
        steps.append((at, lengths))
    estimates = followed(stock_model(grid, path[0]), steps)
    assert_held(estimates[4:], path[1:])
    assert width(estimates[-1]) > 5


def test_added_places_go_once_the_track_has_been_clear_for_long():
    twins = [*walls_of(0, 0, 5, 4), *walls_of(5.5, 0, 10.5, 4)]
    grid, pose = grid_of(twins, (11, 4)), Pose(2.0, 1.5, 0.0)
    scans = [ranges_at(grid, pose)] * 35
    scans[2] = np.full(360, 7.0)  # as a tilted laser sees the ceiling
    estimates = followed(stock_model(grid, pose), [(STILL, scan) for scan in scans])
    assert estimates[2].status == "inconsistent"
    assert_held(estimates[3:], [pose] * 32)
    assert width(estimates[20]) > 5 and width(estimates[-1]) < 0.3


def test_a_door_that_is_shut_on_the_map_may_lead_to_a_room_like_a_mapped_one():
    mapped = [*walls_of(0, 0, 4, 4), (0, 0, 0.8, 0.8)]
    opened = [*mapped[:3], (4, 0, 4, 1.5), (4, 2.5, 4, 4), mapped[4], *walls_of(4, 0, 8, 4)[:2]]
    world, path = grid_of([*opened, (8, 0, 8, 4)], (8, 4)), straight(Pose(3.0, 2.0, 0.0), 60)[::2]
    model = stock_model(grid_of(mapped, (4, 4)), path[0])
    assert_never_wrong(followed(model, [(at, ranges_at(world, at)) for at in path]), path)


def test_corners_that_look_alike_stay_until_a_scan_tells_them_apart():
    pose = Pose(1.0, 1.2, 0.3)
    steps = [(STILL, ranges_at(GRID, pose, reach=reach)) for reach in (1.9, 12.0)]
    first, second = followed(stock_model(GRID), steps)
    assert_held([first, second], [pose] * 2)
    assert first.location.clusters > 3 and second.location.clusters == 1 and width(second) < 0.3
    assert second.location.best == pytest.approx(pose, abs=0.05)


def test_aisles_that_look_alike_count_as_separate_places():
    racks = [(4, y, 24, y + 1.2) for y in range(4, 26, 4)]
    hall, pose = grid_of([*walls_of(0, 0, 28, 30), *racks], (28, 30)), Pose(14.0, 14.6, 0.0)
    (estimate,) = followed(stock_model(hall), [(STILL, ranges_at(hall, pose, reach=6.0))])
    assert estimate.contains(pose) and estimate.location.clusters >= 10
