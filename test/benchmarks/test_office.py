"""A few of the closed-loop runs in the office. The benchmark has them all."""

import pytest

from benchmarks import office

pytestmark = pytest.mark.skipif(not office.OFFICE.is_dir(), reason=f"there is no {office.OFFICE}")


@pytest.mark.parametrize("seed", [1, 2, 4])
def test_a_reckless_driver_touches_something_only_without_the_guard(seed):
    assert 0 < office.reckless(seed).clearance < 0.3
    assert office.reckless(seed, guarded=False).clearance <= 0


def test_a_careful_driver_gets_through_a_door_and_along_the_corridor():
    passed, run = office.through(next(office.doors()))
    assert passed and run.clearance > 0
    assert office.corridor(steps=100).passed >= 0.95


def test_from_rest_against_a_wall_it_can_turn_and_back_away():
    run = office.against_wall()
    assert run.poses[11] == run.poses[0] and run.clearance > 0.004
    assert run.poses[-1].yaw > run.poses[0].yaw + 0.5 and run.poses[-1].y < run.poses[0].y - 0.5
