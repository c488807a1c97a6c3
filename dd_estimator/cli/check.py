"""`dd-estimator check`."""

from __future__ import annotations

import math
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..errors import LogError
from ..logs.residuals import Residuals, Spread
from ..model.domains import Domains
from ..model.model import Bound, Model
from ..observer.growth import unobserved
from ..parameters.settings import Settings
from ..text import aligned, listing
from ..timeline.offsets import EVEN_MOTION
from .loading import load_log, load_settings

_HEADROOM = 0.2


def main(options: Namespace) -> int:
    settings = load_settings(options)
    print("\n".join(_explanation(settings)))
    if not options.log:
        return 0
    residuals = Residuals(settings.model)
    residuals.read(load_log(options, settings))
    if not residuals.truths:
        raise LogError(f"{options.log}: no row has a true_STATE value for every state")
    return _compare(settings.model, residuals)


def _bound(bound: Bound) -> str:
    return f"[{bound[0]:.6g}, {bound[1]:.6g}]"


def _explanation(settings: Settings) -> Iterator[str]:
    model = settings.model
    yield f"{model.source}: a step every {model.period:g} s"
    if constants := [
        (name, f"{float(value.offset):.12g}") for name, value in model.constants.items()
    ]:
        yield f"Constants\n{aligned(constants)}"
    states = [
        (
            state.name,
            f"starts in {_bound(state.initial)}"
            + (f", stays in {_bound(state.range)}" if state.range else "")
            + ", an angle" * state.angle,
            f"next: {state.equation}",
        )
        for state in model.states
    ]
    yield f"States\n{aligned(states)}"
    for title, signals in (("Inputs", model.inputs), ("Disturbances", model.disturbances)):
        if signals:
            yield f"{title}\n{aligned((signal.name, _bound(signal.range)) for signal in signals)}"
    rows = Counter(item.sensor for item in model.measurements)
    sensors = {
        item.sensor: (
            item.name if rows[item.sensor] == 1 else f"{item.sensor.name}_* ({rows[item.sensor]})",
            f"noise {_bound(item.noise)}" + ", an angle" * item.sensor.angle,
            f"reads: {item.sensor.equation}",
        )
        for item in model.measurements
    }
    yield f"Measurements\n{aligned(sensors.values())}" if sensors else "No measurements"
    if model.outliers:
        yield f"Outliers: at most {model.outliers.at_most} in any {model.outliers.in_steps} steps"
    observer = settings.observer(1)
    yield "Box groups: " + "; ".join(" ".join(group.states) for group in observer.estimate.groups)
    yield f"Horizon: {observer.horizon} steps" if observer.horizon else "Horizon: none"
    for source in settings.sources:
        for binding in source.bindings:
            yield f"{binding.name} comes from {source.topic}: {binding.field.text}"
    if model.can_restart:
        yield "After an inconsistency it restarts from the ranges, with the guarantee."
    else:
        free = listing(state.name for state in model.states if not (state.range or state.angle))
        yield f"After an inconsistency it is unverified until a reset: no range for {free}."
    if any(settings.timing.of(name).rate is None for name in model.measurement_names):
        yield f"For a reading between two steps: {EVEN_MOTION}"
    domains = Domains(model)
    initial = np.array([[state.initial for state in model.states]])
    for what in domains.reached(initial[:, :, 0], initial[:, :, 1]):
        yield f"The initial box reaches {what}."
    if blind := unobserved(model):
        yield f"No measurement depends on {listing(blind)}, even through the dynamics."
    used = 0
    for state in model.states:
        used |= state.next.variables
    if idle := [
        s.name for s in (*model.inputs, *model.disturbances) if not s.symbol.variables & used
    ]:
        yield f"No equation uses {listing(idle)}."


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
    return _bound((lower, upper))


def _compare(model: Model, residuals: Residuals) -> int:
    basis = {kind: residuals.spreads[kind] for kind in ("noise", "disturbance")}
    if model.outliers and residuals.most_outliers <= model.outliers.at_most:
        basis["noise"] = residuals.noise_without_outliers
    rows = [
        (
            kind,
            name,
            _bound(s.bound),
            _bound((s.least, s.largest)),
            f"{s.outside} of {s.count}",
            _suggested(basis[kind][name]) if kind in basis else "",
        )
        for kind, spreads in residuals.spreads.items()
        for name, s in spreads.items()
        if s.count and (kind != "initial" or s.outside)
    ]
    print(f"\nAgainst {residuals.truths} true states")
    print(aligned([("", "", "bound", "seen", "outside", "suggested"), *rows]))
    for kind, spreads in residuals.spreads.items():
        if unseen := [name for name, spread in spreads.items() if not spread.count]:
            print(f"Nothing to compare for the {kind} of {listing(unseen)}.")
    print(f"Suggestions add {_HEADROOM:.0%} to what this log shows; another log may need more.")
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
    print(f"Broken: {listing(broken)}." if broken else "Every bound holds on this log.")
    return 1 if broken else 0
