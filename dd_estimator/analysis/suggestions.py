"""From what a log shows to bounds that hold on it, as parameters."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import Any

from ..model.model import Bound, Model, Sensor
from ..timeline.inputs import hull
from ..timeline.timing import Timing
from .residuals import Residuals
from .shifts import Shifted, shifted_timing
from .spread import Spread

HEADROOM = 0.2
PARAMETERS = {
    "noise": "noise",
    "disturbance": "disturbances",
    "input": "ranges",
    "range": "ranges",
    "initial": "initial",
}


class Suggestions:
    """Noise and disturbances follow the log both ways. Other bounds only change if they break.

    `bounds` and `factors` are by kind and name, as `Residuals.spreads` is. A factor is for a noise
    bound that is an expression.
    """

    def __init__(
        self, model: Model, residuals: Residuals, shifts: Mapping[str, Shifted] | None = None
    ) -> None:
        self._model, self._spreads, self.shifts = model, residuals.spreads, dict(shifts or {})
        self._sensors = {sensor.name: sensor for sensor in model.sensors}
        self.bounds: dict[tuple[str, str], Bound] = {}
        self.factors: dict[tuple[str, str], float] = {}
        self.more: dict[str, Any] = {}  # further parameters, as they are to be written
        noise = residuals.spreads["noise"]
        if model.outliers and residuals.most_outliers <= model.outliers.at_most:
            noise = residuals.noise_without_outliers
        noise = noise | {name: shift.errors for name, shift in self.shifts.items()}
        for kind, spreads in (residuals.spreads | {"noise": noise}).items():
            for name, spread in spreads.items():
                if spread.count:
                    self._suggest(kind, name, spread)

    def _suggest(self, kind: str, name: str, spread: Spread) -> None:
        if kind == "noise" and self._sensors[name].noise_text:
            if spread.outside:
                self.factors[kind, name] = spread.share * (1 + HEADROOM)
        elif kind == "disturbance" or (kind == "noise" and not self.varies(name)):
            self.bounds[kind, name] = _fitting(spread)
        elif spread.outside:
            (lower, upper), (least, largest) = spread.bound, (spread.least, spread.largest)
            width = largest - least if math.isinf(upper - lower) else upper - lower
            room = 0.5 * HEADROOM * max(width, largest - least, lower - least, largest - upper)
            lower = least - room if least < lower else lower
            self.bounds[kind, name] = lower, largest + room if largest > upper else upper

    def varies(self, name: str) -> bool:
        """Whether this sensor's bound differs from reading to reading."""
        sensor = self._sensors[name]
        bounds = {item.noise for item in self._model.measurements if item.sensor is sensor}
        return bool(sensor.parts) or len(bounds) > 1

    def text(self, kind: str, name: str) -> str:
        if (kind, name) in self.factors:
            return f"{_outward((0, self.factors[kind, name]))[1]:g} times the bound"
        if (kind, name) not in self.bounds:
            return ""
        value = _value(self.bounds[kind, name])
        return (
            f"{value:.12g}" if isinstance(value, float) else f"[{value[0]:.12g}, {value[1]:.12g}]"
        )

    def parameters(
        self, timing: Timing, scale: float = 1.0, scaled: Collection[tuple[str, str]] = ()
    ) -> dict[str, Any]:
        """By dotted name. The `scaled` bounds are widened about their middles, suggested or not."""
        bounds, factors = dict(self.bounds), dict(self.factors)
        for kind, name in scaled if scale != 1 else ():
            if kind == "noise" and self._sensors[name].noise_text:
                factors[kind, name] = factors.get((kind, name), 1.0) * scale
            else:
                bound = bounds.get((kind, name), self._spreads[kind][name].bound)
                bounds[kind, name] = scaled_bound(bound, scale)
        found: dict[str, Any] = {
            f"{PARAMETERS[k]}.{name}": _value(bound) for (k, name), bound in bounds.items()
        }
        for (_, name), factor in factors.items():
            found[f"noise.{name}"] = _scaled_text(self._sensors[name], _outward((0, factor))[1])
        moves = {name: shift.seconds for name, shift in self.shifts.items()}
        after = shifted_timing(self._model, timing, moves)
        for name in moves:
            rows = [item.name for item in self._model.measurements if item.sensor.name == name]
            shifts = {row: list(after.of(row).shift) for row in rows}
            alike = all(shift == shifts[rows[0]] for shift in shifts.values())
            for signal, shift in ({name: shifts[rows[0]]} if alike else shifts).items():
                found[f"signals.{signal}.shift"] = shift
        return found | self.more


def scaled_bound(bound: Bound, factor: float) -> Bound:
    middle, radius = 0.5 * (bound[0] + bound[1]), 0.5 * (bound[1] - bound[0]) * factor
    return bound if factor == 1 or math.isinf(radius) else (middle - radius, middle + radius)


def _fitting(spread: Spread) -> Bound:
    """Widened by what the log proves, and narrowed only as far as its doubts allow.

    A bound that is even about 0 stays so, since a bias may have another sign tomorrow.
    """
    (lower, upper), possible = spread.bound, _with_headroom(spread.possible)
    kept = max(lower, possible[0]), min(upper, possible[1])
    least, most = sorted(hull(kept, _with_headroom(spread.certain)))
    if lower != -upper:
        return least, most
    reach = max(-least, most, (1 + HEADROOM) * max(-spread.certain[0], spread.certain[1]))
    return -reach, reach


def _with_headroom(bound: Bound) -> Bound:
    room = 0.5 * HEADROOM * max(bound[1] - bound[0], 0.0)
    return bound[0] - room, bound[1] + room


def _outward(bound: Bound) -> Bound:
    """Rounded to two digits of its width. An end that is all but round already stays as it is."""
    ends = [abs(end) for end in bound if math.isfinite(end)]
    width = bound[1] - bound[0] if 0 < bound[1] - bound[0] < math.inf else max(ends, default=0.0)
    if width < 1e-100:
        return tuple(end if math.isinf(end) else 0.0 for end in bound)  # type: ignore[return-value]
    digits = 1 - math.floor(math.log10(min(width, max(ends))))

    def above(end: float) -> float:
        return round(math.ceil(end * 10.0**digits - 1e-9) / 10.0**digits, digits)

    lower, upper = (end if math.isinf(end) else above(end) for end in (-bound[0], bound[1]))
    return -lower + 0.0, upper + 0.0


def _value(bound: Bound) -> float | list[float]:
    """As in a model file, one number stands for a bound that is even about 0."""
    lower, upper = _outward(bound)
    return upper if lower == -upper else [lower, upper]


def _scaled_text(sensor: Sensor, factor: float) -> str | list[str]:
    """`noise_text` is "±(b)" or "[a, b]", in which only the comma outside brackets parts them."""
    text = sensor.noise_text
    if text.startswith("±"):
        return f"{factor:g}*{text[1:]}"
    commas = (at for at, letter in enumerate(text) if letter == ",")
    at = next(at for at in commas if text.count("(", 0, at) == text.count(")", 0, at))
    lower, upper, more = f"({text[1:at]})", f"({text[at + 1 : -1].strip()})", (factor - 1) / 2
    return [f"{lower} - {more:g}*({upper} - {lower})", f"{upper} + {more:g}*({upper} - {lower})"]
