"""How `check` has understood a model."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..analysis.growth import unobserved
from ..analysis.residuals import own_disturbances
from ..model.domains import Domains
from ..parameters.settings import Settings
from ..text import aligned, listing
from ..timeline.offsets import EVEN_MOTION
from .findings import bound_text


def explanation(settings: Settings) -> Iterator[str]:
    model = settings.model
    yield f"{model.source}: a step every {model.period:g} s"
    if constants := [
        (name, f"{float(value.offset):.12g}") for name, value in model.constants.items()
    ]:
        yield f"Constants\n{aligned(constants)}"
    states = [
        (
            state.name,
            f"starts in {bound_text(state.initial)}"
            + (f", stays in {bound_text(state.range)}" if state.range else "")
            + ", an angle" * state.angle,
            f"{'rate' if state.rate else 'next'}: {state.equation}",
        )
        for state in model.states
    ]
    yield f"States\n{aligned(states)}"
    for title, signals in (("Inputs", model.inputs), ("Disturbances", own_disturbances(model))):
        if signals:
            yield f"{title}\n{aligned((own.name, bound_text(own.range)) for own in signals)}"
    rows = Counter(item.sensor for item in model.measurements)
    sensors = {
        item.sensor: (
            item.name if rows[item.sensor] == 1 else f"{item.sensor.name}_* ({rows[item.sensor]})",
            f"noise {item.sensor.noise_text or bound_text(item.noise)}"
            + ", an angle" * item.sensor.angle,
            f"reads: {item.sensor.equation}"
            + f", of any of {len(item.any_of)} rows" * bool(item.any_of),
        )
        for item in model.measurements
    }
    if sensors or not model.pose_sensors:
        yield f"Measurements\n{aligned(sensors.values())}" if sensors else "No measurements"
    pose = [model.state_names[at] for at in model.pose.states] if model.pose else []
    yield from (signal.describe(listing(pose)) for signal in model.pose_signals)
    if model.invariants:
        yield f"Invariants\n{aligned([item.name] for item in model.invariants)}"
    if model.outliers:
        yield f"Outliers: at most {model.outliers.at_most} in any {model.outliers.in_steps} steps"
    observer = settings.observer(1)
    yield "Box groups: " + "; ".join(" ".join(group.states) for group in observer.estimate.groups)
    yield f"Horizon: {observer.horizon} steps" if observer.horizon else "Horizon: none"
    for source in (*settings.sources, *settings.truth_sources):
        for binding in source.bindings:
            yield f"{binding.name} comes from {source.topic}: {binding.field.text or source.type}"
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
    if blind := [name for name in unobserved(model) if not (model.pose_sensors and name in pose)]:
        yield f"No measurement depends on {listing(blind)}, even through the dynamics."
    used = 0
    for function in (*(s.next for s in model.states), *(s.function for s in model.sensors)):
        used |= function.variables
    if idle := [
        s.name for s in (*model.inputs, *model.disturbances) if not s.symbol.variables & used
    ]:
        yield f"No equation uses {listing(idle)}."
