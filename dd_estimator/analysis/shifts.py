"""Finding the shift in time under which a sensor's readings fit the truth best."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from ..interval.compiler.jit import Floats
from ..logs.recording import Recording
from ..model.model import Model
from ..timeline.timing import Timing
from .noise import Noise
from .residuals import Residuals
from .spread import Spread

_PROMISING, _CONVINCING = 0.9, 0.7  # the errors' scatter and size with a shift, over those without
_PASSES, _SETTLED = 5, 0.03
_LONGEST = 60.0  # seconds


class Shifted(NamedTuple):
    seconds: float  # added to both ends of the declared shift
    errors: Spread


def shifted_timing(model: Model, timing: Timing, shifts: Mapping[str, float]) -> Timing:
    """With more shift on every measurement of some sensors."""
    signals = dict(timing.signals)
    for item in model.measurements:
        if by := shifts.get(item.sensor.name):
            declared = timing.of(item.name)
            least, most = (round(end + by, 9) for end in declared.shift)
            signals[item.name] = replace(declared, shift=(least, most))
    return replace(timing, signals=signals)


def find_shifts(
    model: Model, timing: Timing, recording: Recording, error: Floats, seen: Noise
) -> dict[str, Shifted]:
    """For the sensors whose errors a delay explains. Each Gauss-Newton step reads the log again."""

    def noise_with(shifts: Mapping[str, float]) -> Noise:
        residuals = Residuals(model, error, shifted_timing(model, timing, shifts), only_noise=True)
        residuals.read(recording)
        return residuals.noise

    shifts = {
        name: _rounded(trend.shift)
        for name, trend in seen.trends.items()
        if trend.scatter(trend.shift) < _PROMISING * trend.scatter() and _rounded(trend.shift)
    }
    if not shifts:
        return {}
    noise = noise_with(shifts)
    for _ in range(_PASSES):
        better = {name: _rounded(by + noise.trends[name].shift) for name, by in shifts.items()}
        if all(abs(better[name] - by) <= _SETTLED * abs(by) for name, by in shifts.items()):
            break
        shifts, noise = better, noise_with(better)
    spreads = noise.without_outliers if model.outliers else noise.spreads
    return {
        name: Shifted(by, spreads[name])
        for name, by in shifts.items()
        if by
        and noise.trends[name].size < _CONVINCING * seen.trends[name].size
        and noise.spreads[name].count > seen.spreads[name].count / 2
    }


def _rounded(seconds: float) -> float:
    """To two digits, and to 0 if it is no plausible delay."""
    return float(f"{seconds:.2g}") if 1e-6 <= abs(seconds) <= _LONGEST else 0.0
