"""A timeline that is driven by hand, in seconds."""

from dd_estimator import Model, Observer
from dd_estimator.timeline.samples import Arrival, Sample
from dd_estimator.timeline.timeline import Timeline
from dd_estimator.timeline.timing import Timing

from support.data import CART

START = 1_700_000_000 * 10**9


def at(seconds):
    return START + round(seconds * 1e9)


class Run:
    def __init__(self, model=CART, looping=True, from_ranges=False, arrivals=(), **timing):
        observer = Observer(Model.parse(model), 8)
        self.line = Timeline(observer, Timing(**timing), looping=looping, from_ranges=from_ranges)
        self.results, self.fates, self._arrivals = [], self.line.tallies["t"].fates, arrivals

    def tick(self, now, *samples):
        self.line.set_clock(at(now))
        for name, stamp, value in samples:
            kind = Arrival if name in self._arrivals else Sample
            self.line.add(kind(at(stamp), name, value, "t"))
        new = list(self.line.advance())
        self.results += new
        return new

    def bounds(self):
        estimate = self.line.latest().estimate
        return estimate.lower[0], estimate.upper[0]


def started(**options):
    """A cart known to be within 0.05 of 0, one step in."""
    run = Run(**options)
    run.tick(0, ("gap", 0, 0.0), ("v", 0, 0.0))
    run.tick(0.1, ("gap", 0.1, 0.0))
    return run
