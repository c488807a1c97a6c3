"""What running nodes must do, whether launch or a plain subprocess has started them."""

import numpy as np

from dd_estimator import Model, Observer

from support.data import simulated
from support.ros import SECOND, stamp_of

START = 1000 * SECOND


def agrees_with_the_library(probe):
    """For an estimator of vdp_mu5 on simulated time."""
    data = simulated(Model.load("vdp_mu5"), 40)
    observer, stamps = Observer(data.model), [START + k * SECOND // 40 for k in range(40)]
    probe.listen("boxes")
    probe.until(lambda: probe.heard["boxes"])
    for stamp, (reading,) in zip(stamps, data.readings, strict=True):
        probe.send("measurement", stamp, y1=reading)
    probe.run_to(stamps[-1], clock=stamps[-1])
    probe.until(lambda: len(probe.estimates("boxes")) == 40)
    for step, (hull, boxes) in enumerate(
        zip(probe.estimates(), probe.estimates("boxes"), strict=True)
    ):
        readings = data.readings[step]
        expected = observer.step(None, readings) if step else observer.correct(readings)
        assert (hull.step, hull.epoch, hull.status, stamp_of(hull)) == (step, 0, "ok", stamps[step])
        assert (list(hull.lower), list(hull.upper)) == (list(expected.lower), list(expected.upper))
        assert np.array_equal(boxes.groups[0].lower, expected.groups[0].lower.ravel())


def reports_an_empty_set_and_recovers_on_reset(probe):
    """For the same estimator, after that."""
    stamp = START + SECOND
    probe.send("measurement", stamp, y1=500)
    assert probe.run_to(stamp).status == "inconsistent"
    assert probe.run_to(stamp + SECOND).status == "unverified"
    assert probe.diagnostic("estimate")[0] == 2
    box = {"state_names": ["x1"], "lower": [3.0], "upper": [2.0]}
    refusal = probe.call("estimator/reset", "dd_estimator/srv/Reset", **box)
    assert not refusal.success and "x1: [3.0, 2.0] is not an interval" in refusal.message
    assert probe.call("estimator/reset", "dd_estimator/srv/Reset", **box | {"upper": [4.0]}).success
    probe.send("measurement", stamp + 2 * SECOND, y1=3)
    hull = probe.run_to(stamp + 2 * SECOND)
    assert (hull.status, hull.step, hull.epoch, hull.lower[0]) == ("ok", 0, 1, 3.0)


def is_safe_only_while_the_estimator_lives(probe, kill_estimator):
    """For an estimator, a plant and a monitor whose constraints hold."""
    probe.listen("safety")
    probe.until(lambda: any(report.safe for report in probe.heard["safety"]))
    kill_estimator()
    probe.pause(1.0)
    probe.until(lambda: "no new estimate" in probe.heard["safety"][-1].detail)
    seen = len(probe.heard["safety"])
    probe.until(lambda: len(probe.heard["safety"]) > seen + 5)
    for report in probe.heard["safety"][seen:]:
        assert not report.safe and {item.verdict for item in report.constraints} == {"unknown"}
