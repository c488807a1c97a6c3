"""Comparing a laser's constants with a log."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ...interval.compiler.jit import Floats
from ...text import progress
from ..audit import HEADROOM, Path, Report, SensorLog, helpful_shift
from .matching import Fits, best_anywhere, fit_within, fits_at, matched, matching_error

if TYPE_CHECKING:
    from .laser import Laser

_LEAST_MARGIN, _MOST_MARGIN = 0.05, 0.9
_SCANS_FOR_SHIFT, _SCANS_FOR_RIVALS = 60, 5


def with_reference(
    laser: Laser, log: SensorLog, reference: Callable[[Floats], Path], report: Report
) -> None:
    times, scans = log.times, log.readings
    some = slice(None, None, -(-len(times) // _SCANS_FOR_SHIFT))

    def loss(shift: float) -> float:
        pairs = zip(scans[some], reference(times[some] + shift).poses, strict=True)
        fits = [fit_within(laser, s, p, np.zeros(3)).fit for s, p in pairs if np.isfinite(p[0])]
        return 1.0 - float(np.mean(fits)) if 2 * len(fits) > len(times[some]) else math.inf

    if not (declared := _fits(laser, log, reference(times))):
        report.note(f"The reference has no pose at the time of any scan of {laser.name}.")
        return
    shift = helpful_shift(loss)
    report.suggest_shift(laser.name, shift)
    fits = _fits(laser, log, reference(times + shift)) if shift else declared
    margin, least = max(fit.margin for fit in fits), min(fit.own for fit in fits)
    wanted = min(max(1.5 * margin, _LEAST_MARGIN), max(margin, _MOST_MARGIN))
    report.suggest("fit_margin", laser.fit_margin, margin, wanted)
    report.suggest("least_fit", laser.least_fit, least, least / HEADROOM, is_least=True)
    report.count(laser.name, "fit_margin", [fit.margin > laser.fit_margin for fit in declared])
    report.count(laser.name, "least_fit", [fit.own < laser.least_fit for fit in declared])


def without_reference(laser: Laser, log: SensorLog, report: Report) -> Path:
    """Returns the best-fitting pose at each scan."""
    given = zip(log.readings, log.moves, log.move_errors, strict=True)
    found = [*matched(laser, progress(given, "matching", len(log.times), unit="scans"), log.start)]
    poses = np.array([pose or [math.nan] * 3 for pose, _ in found])
    fits = np.array([fit for _, fit in found])
    known = Path(log.times, poses, np.tile(matching_error(laser), (len(poses), 1)))
    report.count(laser.name, "least_fit", (fits < laser.least_fit).tolist())
    if not (placed := np.isfinite(poses[:, 0])).any():
        return known
    if lost := int((~placed)[placed.argmax() :].sum()):
        report.note(f"On {lost} scans of {laser.name}, the robot had to be found anew.")
    # The margin should at least keep a pose that is half a cell from the best one.
    beside, losses = poses + 0.5 * known.error * (1, 0, 0), []
    for at in np.flatnonzero(placed).tolist():
        near = fit_within(laser, log.readings[at], beside[at], np.zeros(3)).fit
        losses.append(Fits(near, fits[at]).margin)
    margin = min(max(laser.fit_margin, float(np.median(losses))), _MOST_MARGIN)
    report.suggest("fit_margin", laser.fit_margin, None, margin)
    least = float(fits[placed].min())
    wanted = least * (1.0 - margin) / HEADROOM
    report.suggest("least_fit", laser.least_fit, least, wanted, is_least=True)
    return known


def _fits(laser: Laser, log: SensorLog, known: Path) -> list[Fits]:
    """A better pose is sought near the reference, and for the worst scans on the whole map."""
    rows = zip(log.readings, known.poses, known.error, strict=True)
    usable = [row for row in rows if np.isfinite(row[1]).all()]
    fits = [fits_at(laser, *row) for row in progress(usable, "fitting", unit="scans")]
    for at in np.argsort([fit.own for fit in fits])[:_SCANS_FOR_RIVALS]:
        rival = best_anywhere(laser, usable[at][0], fits[at].best).fit
        fits[at] = Fits(fits[at].own, max(fits[at].best, rival))
    return fits
