"""Laser, estimator and guard in tight places, with stock settings. The benchmark has more runs."""

from benchmarks import passages


def test_a_robot_half_a_metre_wide_passes_a_door_off_centre_in_8_seconds():
    run = passages.through_door(0.8, 0.05)
    assert len(run.decisions) <= 80 and run.poses[-1].x > 1.1 and run.clearance > 0


def test_a_door_that_is_too_narrow_stops_it():
    run = passages.through_door(0.5, 0.05)
    assert -0.5 < run.poses[-1].x < 0 and run.clearance > 0


def test_nav2s_robot_reaches_its_goals_between_pillars_and_keeps_up_its_progress():
    goals, run = passages.between_pillars(passages.pillars())
    assert goals == 4 and passages.longest_without_progress(run) < 10 and run.clearance > 0
