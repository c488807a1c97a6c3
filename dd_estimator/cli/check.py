"""`dd-estimator check`."""

from __future__ import annotations

from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..analysis.agreement import Agreement, truth_rounding
from ..analysis.growth import unobserved
from ..analysis.residuals import Residuals
from ..logs.recording import Spool
from ..model.domains import Domains
from ..parameters.settings import Settings
from ..text import aligned, listing, progress
from ..timeline.offsets import EVEN_MOTION
from .findings import bound_text as _bound
from .findings import compare, report_agreement
from .loading import load_log, load_settings


def main(options: Namespace) -> int:
    settings = load_settings(options)
    print("\n".join(_explanation(settings)))
    if not options.log:
        return 0
    model, recording = settings.model, load_log(options, settings)
    recording.samples = Spool(recording.samples)  # it is read several times
    rounding = truth_rounding(model, recording.samples)
    residuals = Residuals(model, rounding)
    residuals.read(
        replace(recording, samples=progress(recording.samples, "comparing", unit="samples"))
    )
    broken = compare(model, residuals) if residuals.truths else []
    complete = len(residuals.known) == len(model.states) and not model.is_continuous
    if not complete or not all(
        s.count for kind in ("noise", "disturbance") for s in residuals.spreads[kind].values()
    ):
        agreement = Agreement(settings, recording, rounding)
        broken += report_agreement(model, agreement, with_truth=bool(residuals.truths))
        complete = False
    verdict = (
        "Every bound holds on this log." if complete else "No bound is seen to break on this log."
    )
    print(f"Broken: {listing(broken)}." if broken else verdict)
    return 1 if broken else 0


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
            f"{'rate' if state.rate else 'next'}: {state.equation}",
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
            f"noise {item.sensor.noise_text or _bound(item.noise)}"
            + ", an angle" * item.sensor.angle,
            f"reads: {item.sensor.equation}"
            + f", of any of {len(item.any_of)} rows" * bool(item.any_of),
        )
        for item in model.measurements
    }
    yield f"Measurements\n{aligned(sensors.values())}" if sensors else "No measurements"
    if model.invariants:
        yield f"Invariants\n{aligned([item.name] for item in model.invariants)}"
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
    elif model.clock:
        yield "After an inconsistency it is unverified until a reset, since it depends on t."
    else:
        free = listing(state.name for state in model.states if not (state.range or state.angle))
        yield f"After an inconsistency it is unverified until a reset: no range for {free}."
    by_model = any(settings.timing.of(name).rate is None for name in model.measurement_names)
    if by_model and not model.is_continuous:
        yield f"For a reading between two steps: {EVEN_MOTION}"
    domains = Domains(model)
    initial = np.array([[state.initial for state in model.states]])
    for what in domains.reached(initial[:, :, 0], initial[:, :, 1]):
        yield f"The initial box reaches {what}."
    if blind := unobserved(model):
        yield f"No measurement depends on {listing(blind)}, even through the dynamics."
    used = 0
    for function in (*(s.next for s in model.states), *(s.function for s in model.sensors)):
        used |= function.variables
    if idle := [
        s.name for s in (*model.inputs, *model.disturbances) if not s.symbol.variables & used
    ]:
        yield f"No equation uses {listing(idle)}."
