"""What a run comes to."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from ..analysis.growth import EVERY, Growth
from ..analysis.score import Score
from ..interval.compiler.jit import Floats
from ..logs.replay import Replay, Row
from ..logs.truth import DENSE
from ..model.domains import Domains
from ..observer.estimate import Status
from ..observer.observer import Observer
from ..parameters.settings import Settings
from ..text import aligned, listing
from ..timeline.conflict import aftermath
from ..timeline.offsets import EVEN_MOTION
from ..timeline.timing import seconds
from .excerpt import Excerpt

_SHOWN = 8
_COMPARED_STEPS = 300
_NOTABLE = 0.02
_WELL_SCORED = 0.5  # of the steps
_BATCH = 256
_MEDIAN_STEPS = 2048


class Summary:
    """Takes the rows one at a time, and keeps a fixed amount of them."""

    def __init__(
        self,
        settings: Settings,
        observer: Observer | None = None,
        truth_error: Mapping[str, float] | None = None,
    ) -> None:
        self._model, self._growth = settings.model, Growth(observer or settings.observer(1))
        self._statuses: Counter[Status] = Counter()
        self._events: Counter[str] = Counter()
        self._examples: dict[str, list[str]] = {}
        self._score = Score(settings.model, truth_error)
        self._causes: list[str] = []
        self._total, self._largest, self._last = np.zeros((3, len(settings.model.states)))
        # A set of poses has as many boxes as it needs, so there is no budget to judge.
        self._excerpt = None if settings.model.pose_sensors else Excerpt(settings, _COMPARED_STEPS)
        self._domains, self._outside = Domains(settings.model), Counter[str]()
        self._hulls: list[list[float]] = []  # of the steps up to `_step`, not yet counted
        self._step = -1
        self.missed = False  # whether the last row missed its truth
        # The median is that of the steps with the least lots, since a stride could beat with a
        # sensor's rate. Each row is a step's lot and then its widths.
        self._drawn = np.empty((0, 1 + len(settings.model.states)))
        self._random = np.random.default_rng(0)

    @property
    def passed(self) -> bool:
        return set(self._statuses) == {Status.OK} and not self._events["missed"]

    @property
    def score_text(self) -> str:
        missed, steps = self._events["missed"], self._score.steps
        return f"Missed truths: {f'{missed} of {steps}' if steps else 'none scored'}"

    def add(self, row: Row) -> None:
        stamp, step, _, estimate = row.result
        self._statuses[estimate.status] += 1
        if len(self._hulls) == _BATCH or step != self._step + 1:
            self._count_hulls()
        self._hulls.append(estimate.hull_bounds())
        self._step = step
        if self._excerpt and not self._excerpt.full:
            self._excerpt.add(row)
        if estimate.status is Status.INCONSISTENT:
            self._note("inconsistent", f"step {step} (time {seconds(stamp)})")
            if row.cause and len(self._causes) < _SHOWN:
                self._causes.append(f"  step {step}: {row.cause}")
        for name in estimate.wrong_readings:
            self._note("wrong", f"{name} at step {step}")
        self.missed = bool(row.truth) and self._score.misses(row)
        if self.missed:
            self._note("missed", f"step {step}")

    def text(self, replay: Replay) -> str:
        steps = self._statuses.total()
        lines = [f"{steps} steps: " + ", ".join(f"{n} {s}" for s, n in self._statuses.items())]
        if self._events["inconsistent"]:
            lines.append(f"Inconsistent, so a bound is broken, at {self._some('inconsistent')}")
            lines += [*self._causes, aftermath(self._model)]
        if self._events["wrong"]:
            lines.append(f"Certainly wrong readings: {self._some('wrong')}")
        lines += self._truth_lines(replay)
        lines += self.input_lines(replay)
        if assumed := replay.timeline.offsets.assumed:
            lines.append(f"Readings between steps: {assumed}. {EVEN_MOTION}")
        if unenclosed := replay.timeline.observer.unenclosed_steps:
            lines.append(f"No enclosure of the flow on {unenclosed} steps, so bounds were widened")
        self._count_hulls()
        lines += [f"The hull reaches {what} on {n} steps" for what, n in self._outside.items()]
        columns = self._total / steps, self._largest, self._last, self.median_widths()
        widths = zip(self._model.state_names, *(own.tolist() for own in columns), strict=True)
        lines.append(aligned([("width of", "mean", "largest", "last", "median"), *widths]))
        growing = [f"Warning: {text}" for text in self.growing()]
        if self._excerpt:
            lines.append(_budget(self._excerpt, replay.timeline.observer.max_boxes))
        return "\n".join([*lines, *growing])

    def median_widths(self) -> Floats:
        self._count_hulls()
        return np.asarray(np.median(self._drawn[:, 1:], axis=0))

    def growing(self) -> list[str]:
        """Which bounds keep growing at the end, and why."""
        self._count_hulls()
        return self._growth.findings(self._last)

    def input_lines(self, replay: Replay) -> Iterator[str]:
        history = replay.timeline.history
        blind = zip(self._model.input_names, history.blind_steps if history else (), strict=False)
        if texts := [f"{name} on {count} steps" for name, count in blind if count]:
            yield f"Inputs unknown, and taken as their whole range: {listing(texts)}"

    def _truth_lines(self, replay: Replay) -> Iterator[str]:
        score, steps, known = self._score, self._statuses[Status.OK], replay.truth.known
        where = f", at {self._some('missed')}" if self._events["missed"] else ""
        yield self.score_text + where
        if beyond := [f"{name} by up to {by:.3g}" for name, by in score.beyond.items()]:
            yield f"The truth lies outside the bounds: {listing(beyond)}"
        if score.interpolated:
            allowed = listing(f"{name} {by:.2g}" for name, by in score.mean_doubts().items())
            yield (
                f"The truth was interpolated on {score.interpolated} steps, "
                f"with a mean allowance of {allowed}"
            )
        if where and not score.error:
            yield "If the truth has errors of its own, give them as --truth-error STATE=BOUND"
        if known and (absent := [name for name in self._model.state_names if name not in known]):
            yield f"There is no truth for {listing(absent)}"
        shares = score.counts()
        if few := [n for n in shares if n in known and shares[n] < _WELL_SCORED * steps]:
            least = min(shares[name] for name in few)
            yield (
                f"Warning: {listing(few)} could be scored on only {least} of {steps} ok steps, so "
                "misses may go unseen. A step needs a true value at its time, or one on each side: "
                f"within {DENSE:g} s of each other, or one of them close to the step"
            )

    def _count_hulls(self) -> None:
        if not self._hulls:
            return
        lower, upper = np.hsplit(np.array(self._hulls), 2)
        self._hulls.clear()
        self._outside.update(self._domains.reached(lower, upper))
        widths, first = upper - lower, self._step + 1 - len(lower)
        self._total += widths.sum(axis=0)
        self._largest, self._last = np.maximum(self._largest, widths.max(axis=0)), widths[-1]
        for at in range(-first % EVERY, len(widths), EVERY):
            self._growth.add(first + at, widths[at])
        drawn = np.vstack([self._drawn, np.c_[self._random.random(len(widths)), widths]])
        self._drawn = drawn[np.argsort(drawn[:, 0], kind="stable")[:_MEDIAN_STEPS]]

    def _note(self, kind: str, example: str) -> None:
        self._events[kind] += 1
        if self._events[kind] <= _SHOWN:
            self._examples.setdefault(kind, []).append(example)

    def _some(self, kind: str) -> str:
        more = self._events[kind] - _SHOWN
        return ", ".join(self._examples[kind]) + (f" and {more} more" if more > 0 else "")


def _budget(excerpt: Excerpt, boxes: int) -> str:
    """The boxes always fill the budget, so only a trial with another can tell."""
    other = boxes // 4 or 4
    own, theirs = np.array(excerpt.sizes), excerpt.trial(other).sizes
    usable = (own > 0) & (theirs > 0) & np.isfinite(own)
    if not usable.any():
        return f"Box budget: {boxes}; the hull has no size to compare"
    change = float(np.expm1(np.log(theirs[usable] / own[usable]).mean()))
    binds = change > _NOTABLE if other < boxes else change < -_NOTABLE
    return (
        f"Box budget: {boxes} {'binds, so more may be tighter' if binds else 'does not bind'} "
        f"(with {other}, the size over the first {len(own)} steps changes by {change:+.0%})"
    )
