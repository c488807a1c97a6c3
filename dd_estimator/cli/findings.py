"""What `check` finds in a log: against its truth, and without one."""

from __future__ import annotations

import math

from ..analysis.agreement import LEAST_SCALE, MOST_SCALE, Agreement
from ..analysis.residuals import Residuals, Spread
from ..model.model import Bound, Model
from ..text import aligned, listing
from ..timeline.timing import seconds

_HEADROOM = 0.2


def bound_text(bound: Bound) -> str:
    return f"[{bound[0]:.6g}, {bound[1]:.6g}]"


def _suggested(spread: Spread) -> str:
    """What was seen with some room to spare, rounded outward to two digits."""
    margin = _HEADROOM * 0.5 * (spread.largest - spread.least)
    lower, upper = spread.least - margin, spread.largest + margin
    if not 0 < (reach := max(-lower, upper)) < math.inf:
        return "0" if reach == 0 else "-"
    unit = 10.0 ** (math.floor(math.log10(upper - lower or reach)) - 1)
    lower, upper = math.floor(lower / unit) * unit, math.ceil(upper / unit) * unit
    if min(-lower, upper) > 0.5 * reach:
        return f"{max(-lower, upper):.6g}"
    return bound_text((lower, upper))


def compare(model: Model, residuals: Residuals) -> list[str]:
    """Print each bound beside what the truth shows, and return what is broken."""
    basis = {kind: residuals.spreads[kind] for kind in ("noise", "disturbance")}
    if model.outliers and residuals.most_outliers <= model.outliers.at_most:
        basis["noise"] = residuals.noise_without_outliers
    varying = {sensor.name for sensor in model.sensors if sensor.parts}
    rows = [
        (
            kind,
            name,
            "varies" if kind == "noise" and name in varying else bound_text(s.bound),
            bound_text((s.least, s.largest)),
            f"{s.outside} of {s.count}",
            _suggested(basis[kind][name]) if kind in basis else "",
        )
        for kind, spreads in residuals.spreads.items()
        for name, s in spreads.items()
        if s.count and (kind != "initial" or s.outside)
    ]
    print(f"\nAgainst {residuals.truths} true states")
    if unknown := [name for name in model.state_names if name not in residuals.known]:
        print(f"There is no truth for {listing(unknown)}.")
    print(aligned([("", "", "bound", "seen", "outside", "suggested"), *rows]))
    for kind, spreads in residuals.spreads.items():
        if unseen := [name for name, spread in spreads.items() if not spread.count]:
            print(f"Nothing to compare for the {kind} of {listing(unseen)}.")
    print(f"Suggestions add {_HEADROOM:.0%} to what this log shows; another log may need more.")
    if model.is_continuous and model.disturbances:
        print("A disturbance is shown as its mean over a step; within one it may be larger.")
    if residuals.ambiguous:
        print("Several disturbances have the same effect; the least values that fit are shown.")
    broken = [
        f"{name} is off by up to {error:.3g} in a step, which no disturbance explains"
        for name, error in residuals.unexplained.items()
    ]
    for kind, spreads in residuals.spreads.items():
        if kind != "noise" or not model.outliers:
            broken += [
                f"the {kind} {name} breaks its bound" for name, s in spreads.items() if s.outside
            ]
    if model.outliers:
        most, window = residuals.most_outliers, model.outliers.in_steps
        print(f"Up to {most} readings break their bound in {window} steps.")
        broken += ["there are more outliers than allowed"] * (most > model.outliers.at_most)
    return broken


def report_agreement(model: Model, agreement: Agreement, *, with_truth: bool) -> list[str]:
    """Print whether any state explains the log, and how the bounds could be scaled."""
    conflict, subject = (
        agreement.first_conflict(),
        "The log, with its truth," if with_truth else "The log",
    )
    if conflict:
        where = f"step {conflict.step} (time {seconds(conflict.stamp)})"
        print(f"\n{subject} does not agree with the model, first at {where}.")
    else:
        print(f"\n{subject} agrees with the model: some state is left at every step.")
    if conflict or not with_truth:
        print(
            "Scaling one kind of bound gives a lower limit only; the true bounds may be far wider."
        )
        for kind, present in (("noise", model.measurements), ("disturbances", model.disturbances)):
            if present:
                print(f"  {kind}: {_scale_text(agreement.least_scale(kind, agrees=not conflict))}")
    return [f"no state explains the log at step {conflict.step}"] if conflict else []


def _scale_text(scale: float) -> str:
    if not scale:
        return f"the log agrees even with {LEAST_SCALE:.2g} times the bounds"
    if math.isinf(scale):
        return f"not even {MOST_SCALE:g} times the bounds make it agree"
    unit = 10.0 ** (math.floor(math.log10(scale)) - 2)
    return f"at least {math.floor(scale / unit) * unit:.3g} times the bounds"
