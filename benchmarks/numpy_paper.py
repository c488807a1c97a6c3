"""The baseline: the paper's algorithm in vectorised NumPy, with Jacobians derived by hand.

It is specialised to the two systems, and does not round outward. Both count in its favour.
Bounds are stored state by state, as `lower[state, box]`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dd_estimator import Model
from dd_estimator.interval.compiler.jit import Floats

BINS = 20


class System:
    """What the two systems share: additive disturbances, and readings of single states."""

    def __init__(self, model: Model) -> None:
        self.dt, self.states = model.period, len(model.states)
        self.constants = {name: float(value.offset) for name, value in model.constants.items()}
        self.initial = np.array([state.initial for state in model.states]).T
        self.disturbance = np.array([signal.range[1] for signal in model.disturbances])
        self.measured = np.array([int(name[1:]) - 1 for name in model.measurement_names])
        self.noise = np.array([item.noise[1] for item in model.measurements])
        self.fed = np.array([int(name[1:]) - 1 for name in model.input_names], int)

    def mean_value(self, lower: Floats, upper: Floats, u: Floats) -> tuple[Floats, Floats]:
        """f(c), and the radius of J(X) (X - c)."""
        raise NotImplementedError


class VanDerPol(System):
    def _second_row(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The bounds of df2/dx1, then of df2/dx2."""
        gain = self.dt * self.constants["mu"]
        corners = np.array([lower[0], upper[0]])[:, None] * np.array([lower[1], upper[1]])
        near, far = np.maximum(np.maximum(lower[0], -upper[0]), 0), np.maximum(-lower[0], upper[0])
        return (
            -2 * gain * corners.max(axis=(0, 1)) - self.dt,
            -2 * gain * corners.min(axis=(0, 1)) - self.dt,
            1 + gain - gain * far**2,
            1 + gain - gain * near**2,
        )

    def mean_value(self, lower: Floats, upper: Floats, u: Floats) -> tuple[Floats, Floats]:
        (x1, x2), (r1, r2) = 0.5 * (lower + upper), 0.5 * (upper - lower)
        a, b, c, d = self._second_row(lower, upper)
        centre = [x1 + self.dt * x2, x2 + self.dt * (self.constants["mu"] * (1 - x1**2) * x2 - x1)]
        radius = [r1 + self.dt * r2, np.maximum(-a, b) * r1 + np.maximum(-c, d) * r2]
        return np.array(centre), np.array(radius)


class Tanks(System):
    @property
    def gain(self) -> float:
        return float(self.dt * self.constants["kappa"] * (2 * self.constants["g"]) ** 0.5)

    def mean_value(self, lower: Floats, upper: Floats, u: Floats) -> tuple[Floats, Floats]:
        """The levels stay far from 0, so no slope changes its sign."""
        centre, radius = 0.5 * (lower + upper), 0.5 * (upper - lower)
        flow = self.gain * np.sqrt(centre)
        centre -= flow
        centre[1:] += flow[:-1]
        centre[self.fed] += self.dt * u[:, None]
        passed_on = 0.5 * self.gain * radius[:-1] / np.sqrt(lower[:-1])
        radius *= 1 - 0.5 * self.gain / np.sqrt(upper)
        radius[1:] += passed_on
        return centre, radius


def system_of(model: Model) -> System:
    return VanDerPol(model) if "mu" in model.constants else Tanks(model)


class Boxes(NamedTuple):
    lowers: Floats
    uppers: Floats
    lower: Floats
    upper: Floats

    def contains(self, state: Floats) -> bool:
        inside = (self.lowers <= state[:, None]) & (state[:, None] <= self.uppers)
        return bool(inside.all(axis=0).any())

    def width(self, directions: Floats) -> float:
        centres = directions @ (0.5 * (self.lowers + self.uppers))
        radii = np.abs(directions) @ (0.5 * (self.uppers - self.lowers))
        return float(np.mean((centres + radii).max(axis=1) - (centres - radii).min(axis=1)))


def _bins(keys: Floats) -> np.ndarray:
    least = keys.min()
    per_bin = BINS / max(keys.max() - least, 1e-300)
    return np.asarray(np.minimum(((keys - least) * per_bin).astype(np.int8), BINS - 1))


class NumpyPaper:
    def __init__(self, model: Model, max_boxes: int) -> None:
        self.system, self._budget = system_of(model), max_boxes
        self._lower, self._upper = self.system.initial[:, :, None].copy()

    def correct(self, y: Floats) -> Boxes:
        """C picks single states, so one sweep is all there is."""
        rows, noise, lower, upper = (
            self.system.measured,
            self.system.noise,
            self._lower,
            self._upper,
        )
        lower[rows] = least = np.maximum(lower[rows], (y - noise)[:, None])
        upper[rows] = most = np.minimum(upper[rows], (y + noise)[:, None])
        keep = (least <= most).all(axis=0)
        lower, upper = self._prune(lower.compress(keep, axis=1), upper.compress(keep, axis=1))
        self._lower, self._upper = lower, upper
        return Boxes(lower, upper, lower.min(axis=1), upper.max(axis=1))

    def step(self, u: Floats, y: Floats) -> Boxes:
        self._lower, self._upper = self.predict(*self._refine(self._lower, self._upper), u)
        return self.correct(y)

    def predict(self, lower: Floats, upper: Floats, u: Floats) -> tuple[Floats, Floats]:
        centre, radius = self.system.mean_value(lower, upper, u)
        radius += self.system.disturbance[:, None]
        return centre - radius, centre + radius

    def _refine(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        while (count := lower.shape[1]) < self._budget:
            widths, chosen = upper - lower, np.arange(count)
            if 2 * count > self._budget:  # a stable sort of bytes is a counting sort
                chosen = np.argsort(-_bins(widths.max(axis=0)), kind="stable")[
                    : self._budget - count
                ]
            along, new = widths[:, chosen].argmax(axis=0), np.arange(count, count + len(chosen))
            lower, upper = (
                np.concatenate([side, side[:, chosen]], axis=1) for side in (lower, upper)
            )
            upper[along, chosen] = lower[along, new] = 0.5 * (lower[along, new] + upper[along, new])
        return lower, upper

    @staticmethod
    def _prune(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        centres, widths = lower + upper, (upper - lower).max(axis=0)
        bins = _bins(centres[np.ptp(centres, axis=1).argmax()])
        widest, order = np.empty(BINS, int), widths.argsort()
        widest[bins[order]] = order  # the last write to a bin is its widest box
        container = widest[bins]
        keep = (
            (lower < lower.take(container, axis=1)) | (upper > upper.take(container, axis=1))
        ).any(axis=0)
        keep[container] = True
        return lower.compress(keep, axis=1), upper.compress(keep, axis=1)
