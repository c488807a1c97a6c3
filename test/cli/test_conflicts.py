"""An inconsistency names the readings that caused it, and how far off they are."""

import re
from pathlib import Path

import pytest

from dd_estimator import Model, Observer
from dd_estimator.logs.recording import Recording
from dd_estimator.logs.replay import Replay
from dd_estimator.timeline.conflict import Conflicts
from dd_estimator.timeline.samples import Sample
from dd_estimator.timeline.timing import SECOND, Timing

RAMP = """
period: 0.1
states:
  x: {initial: 1, range: 1000}
  h: {initial: 0.1, angle: true}
disturbances: {w: 0.1}
derivatives: {x: 10 + w, h: 0}
measurements:
  gps: {equation: x, noise: 0.5}
  laser: {equation: x, noise: 0.5}
  compass: {equation: h, noise: 0.1, angle: true}
"""
STEPPED = RAMP.replace("derivatives: {x: 10 + w, h: 0}", "dynamics: {x: x + 1 + w/10, h: h}")


def replayed(text, errors, late=0.0, steps=10):
    """`errors` gives what is added to a reading, by step and name."""
    model = Model.parse(text)
    samples = [
        Sample(
            round((k / 10 + late) * SECOND),
            name,
            (k + 10 * late) * (name != "compass") + errors.get((k, name), 0.0),
            "log",
        )
        for k in range(steps)
        for name in model.measurement_names
    ]
    replay = Replay(Recording("log", 0, samples[-1].stamp, samples), Observer(model, 8), Timing())
    return replay, [row.cause for row in replay if row.result.estimate.status == "inconsistent"]


def distances(cause):
    return {name: float(by) for name, by in re.findall(r"(\w+) is at least (\S+) beyond", cause)}


@pytest.mark.parametrize(("text", "late"), [(RAMP, 0), (RAMP, 0.04), (STEPPED, 0)], ids="abc")
def test_a_jump_is_named_with_its_distance(text, late):
    replay, (cause,) = replayed(text, {(5, "gps"): 17.0}, late)
    assert distances(cause) == {"gps": pytest.approx(16, rel=0.03)}
    assert all(own in replay.timeline.last_inconsistency for own in (cause, "restarts", "outliers"))


def test_an_angle_is_off_by_the_short_way_round():
    _, (cause,) = replayed(RAMP, {(5, "compass"): 5.283})
    assert distances(cause) == {"compass": pytest.approx(0.8, rel=0.03)}


def test_two_readings_that_only_contradict_each_other_are_both_named():
    _, (cause,) = replayed(RAMP, {(0, "gps"): 0.7, (0, "laser"): -0.7})
    assert ", or " in cause
    assert distances(cause) == pytest.approx({"gps": 0.4, "laser": 0.4}, rel=0.03)


def test_two_wrong_readings_are_both_named_and_the_right_one_is_not():
    _, (cause,) = replayed(STEPPED, {(5, "gps"): 3.0, (5, "compass"): 2.0})
    assert ", and " in cause
    assert distances(cause) == pytest.approx({"gps": 2, "compass": 1.8}, rel=0.03)


def test_no_reading_is_blamed_for_leaving_a_range():
    _, causes = replayed(STEPPED.replace("range: 1000", "range: [-2, 4.2]"), {})
    assert "left the ranges" in causes[0]


def test_a_conflict_that_a_horizon_finds_late_is_not_put_down_to_the_ranges_alone():
    cause = Conflicts(Model.parse(RAMP), has_horizon=True).explain(9, [0], lambda margins: False)
    assert "earlier ones disagree" in cause


def test_endless_inconsistencies_are_not_all_explained():
    _, causes = replayed(STEPPED, {(k, "gps"): 5.0 for k in range(200)}, steps=200)
    assert len(causes) == 200 and 8 <= sum(map(bool, causes)) <= 12


def test_the_summary_gives_the_cause_and_what_the_restart_rests_on(command):
    Path("m.yaml").write_text(STEPPED)
    rows = "".join(f"{k / 10},{k + 17 * (k > 4)}\n" for k in range(9))
    Path("log.csv").write_text("time,gps\n" + rows)
    code, printed = command("run", "m.yaml", "log.csv", "--allow-missing")
    assert code == 1 and re.search(r"step 5: gps is at least 1[56]", printed)
    assert "believes the readings that follow" in printed and "declare `outliers`" in printed


def test_the_steps_that_explain_a_conflict_are_not_counted_as_unenclosed(command):
    Path("m.yaml").write_text(
        "period: 1\nstates: {x: {initial: [2, 3]}, z: {initial: 1}}\n"
        "derivatives: {x: x^2, z: 0*z}\nmeasurements: {z_read: {equation: z, noise: 0.1}}"
    )
    Path("log.csv").write_text("time,z_read\n0,0\n1,5\n")
    assert "flow on 1 step" in command("run", "m.yaml", "log.csv")[1]
