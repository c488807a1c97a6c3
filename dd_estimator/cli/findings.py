"""What `check` finds in a log: against its truth, and without one."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

from ..analysis.agreement import LEAST_SCALE, MOST_SCALE, Agreement
from ..analysis.residuals import Residuals, own_disturbances
from ..analysis.suggestions import HEADROOM, Suggestions
from ..logs.truth import DENSE
from ..model.model import Bound, Model
from ..text import aligned, listing
from ..timeline.timing import seconds

_RARE, _GROSS = 0.01, 2.0  # a share of the readings, and a multiple of their bound


def bound_text(bound: Bound) -> str:
    return f"[{bound[0]:.6g}, {bound[1]:.6g}]"


def compare(
    model: Model, residuals: Residuals, suggestions: Suggestions | None = None
) -> list[str]:
    """Print each bound beside what the truth shows, and return what is broken."""
    suggestions = suggestions or Suggestions(model, residuals)
    rows = [
        (
            kind,
            name,
            "varies" if kind == "noise" and suggestions.varies(name) else bound_text(s.bound),
            bound_text((s.least, s.largest)),
            f"{s.outside} of {s.count}",
            suggestions.text(kind, name),
        )
        for kind, spreads in residuals.spreads.items()
        for name, s in spreads.items()
        if s.count and (kind != "initial" or s.outside)
    ]
    print(f"\nAgainst {residuals.truths} true states")
    if unknown := [name for name in model.state_names if name not in residuals.known]:
        print(f"There is no truth for {listing(unknown)}.")
    else:
        print(f"They give the state at {residuals.known_steps} of {residuals.steps} steps.")
    if rows:
        print(aligned([("", "", "bound", "seen", "outside", "suggested"), *rows]))
    for line in (*_not_compared(model, residuals), *_other_cures(model, residuals, suggestions)):
        print(line)
    print(f"Suggestions add {HEADROOM:.0%} to what this log shows; another log may need more.")
    if model.is_continuous and residuals.spreads["disturbance"]:
        print("A disturbance is shown as its mean over a step; within one it may be larger.")
    if residuals.ambiguous:
        print("Several disturbances have the same effect; the least values that fit are shown.")
    broken = [
        f"{name} is off by up to {error:.3g} in a step, which no disturbance explains"
        for name, error in residuals.unexplained.items()
    ]
    for kind, spreads in residuals.spreads.items():
        # A mean over a step is no proof against a differential equation; the agreement decides.
        if not {"noise": model.outliers, "disturbance": model.is_continuous}.get(kind):
            broken += [
                f"the {kind} {name} breaks its bound" for name, s in spreads.items() if s.outside
            ]
    if model.outliers:
        most, window = residuals.most_outliers, model.outliers.in_steps
        print(f"Up to {most} readings break their bound in {window} steps.")
        broken += ["there are more outliers than allowed"] * (most > model.outliers.at_most)
    return broken


def _not_compared(model: Model, residuals: Residuals) -> Iterator[str]:
    """What there is nothing to say about, and why."""
    reasons: dict[tuple[str, str], list[str]] = {}
    for kind, spreads in residuals.spreads.items():
        for name in (name for name, spread in spreads.items() if not spread.count):
            if kind not in ("range", "initial") or name in residuals.known:
                reasons.setdefault((kind, _why(model, residuals, kind, name)), []).append(name)
    for (kind, reason), names in reasons.items():
        what = {"input": "range", "initial": "initial bounds"}.get(kind, kind)
        yield f"Nothing to compare for the {what} of {listing(names)}: {reason}."


def _why(model: Model, residuals: Residuals, kind: str, name: str) -> str:
    if kind == "input" or (kind == "noise" and not residuals.noise.readings[name]):
        return "the log has no sample of that"
    if kind == "initial":
        return "the truth does not cover step 0"
    needed: Iterable[int] = range(len(model.states))
    if kind == "noise":
        needed = model.states_in(next(s for s in model.sensors if s.name == name).function)
    if absent := [
        state for at in needed if (state := model.state_names[at]) not in residuals.known
    ]:
        return f"that needs the truth of {listing(absent)}"
    if kind == "disturbance" and residuals.known_moves:
        return "an input is unknown on every step with a truth; is its `hold` too short?"
    where = "at two steps in a row" if kind == "disturbance" else "at any reading"
    first, last = map(seconds, residuals.span)
    return (
        f"the truth, from {first} to {last}, gives no value {where}. "
        f"It is on another clock, or its samples are over {DENSE:g} s apart"
    )


def _other_cures(model: Model, residuals: Residuals, suggestions: Suggestions) -> Iterator[str]:
    """Where a wider bound is not the best answer."""
    for name, (by, errors) in suggestions.shifts.items():
        yield (
            f"{name} fits the truth best {abs(by):g} s {'earlier' if by < 0 else 'later'} than it "
            f"is taken now, with errors in {bound_text((errors.least, errors.largest))}. Its "
            f"suggestion is for {by:g} added to both ends of `signals.{name}.shift`. "
            "Other signals of the same message need that too."
        )
    rare = [
        name
        for name, s in residuals.spreads["noise"].items()
        if 0 < s.outside <= _RARE * s.count and s.share > _GROSS and name not in suggestions.shifts
    ]
    if rare and not model.outliers:
        yield f"Only a few readings of {listing(rare)} are far off; `outliers` may serve better."
    spreads = residuals.spreads["disturbance"]
    if rare := [name for name, s in spreads.items() if 0 < s.outside <= _RARE * s.count]:
        yield (
            f"Only a few steps break {listing(rare)}. A glitch in the truth looks the same, so "
            "look at the misses in `run --plot` before you widen the bounds."
        )


def report_agreement(
    model: Model, agreement: Agreement, *, with_truth: bool, scaling: bool = True
) -> list[str]:
    """Print whether any state explains the log, and how the bounds could be scaled."""
    conflict, subject = (
        agreement.first_conflict(),
        "The log, with its truth," if with_truth else "The log",
    )
    if conflict:
        where = f"step {conflict.step} (time {seconds(conflict.stamp)})"
        print(f"\n{subject} does not agree with the model, first at {where}.")
        if agreement.cause:
            print(f"There, {agreement.cause}.")
    elif agreement.ended_at is not None:
        print(
            f"\n{subject} agrees with the model up to step {agreement.ended_at}. The run was ended "
            "there, since the set had long been wide, which is slow; `run` goes on."
        )
    else:
        print(f"\n{subject} agrees with the model: some state is left at every step.")
    if agreement.places > 1 and not conflict:
        print(
            f"The last set has {agreement.places} separate places, which look alike on this map. "
            "A narrow `initial.STATE` rules out those where the robot did not start."
        )
    if agreement.doubts:
        print(
            f"At {agreement.doubts} steps another place fitted a scan better, and was added to the "
            "set. `run` calls those inconsistent, but alone they prove no bound broken."
        )
    kinds = ["noise"] * bool(model.measurements)
    kinds += ["disturbances"] * bool(own_disturbances(model))
    if scaling and kinds and (conflict or not with_truth):
        print(
            "Scaling one kind of bound gives a lower limit only; the true bounds may be far wider."
        )
        for kind in kinds:
            print(f"  {kind}: {_scale_text(agreement.least_scale(kind, agrees=not conflict))}")
    return [f"no state explains the log at step {conflict.step}"] if conflict else []


def _scale_text(scale: float) -> str:
    if not scale:
        return f"the log agrees even with {LEAST_SCALE:.2g} times the bounds"
    if math.isinf(scale):
        return f"not even {MOST_SCALE:g} times the bounds make it agree"
    unit = 10.0 ** (math.floor(math.log10(scale)) - 2)
    return f"at least {math.floor(scale / unit) * unit:.3g} times the bounds"
