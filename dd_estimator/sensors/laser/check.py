"""Comparing a laser's assumption with a log."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...interval.compiler.jit import Floats
from ...text import progress
from ..audit import HEADROOM, Path, Report, SensorLog, helpful_shift
from ..pose import Pose
from .margin import margin_in, search_near
from .matching import Matcher, Order, Seen, search_of
from .rule import LEAST_MARGIN

if TYPE_CHECKING:
    from .laser import Laser

_SCANS_FOR_SHIFT, _SCANS_FOR_RIVALS = 60, 3
_COUNTS = re.compile(r"only \d+ of its \d+ returns, not \d+")


class _Compared(NamedTuple):
    """For each scan that the reference has a pose for."""

    seen: list[Seen]
    margins: list[float]  # that the true pose needs
    refuted: list[bool]  # whether the scan speaks against every pose near the true one


def with_reference(
    laser: Laser, log: SensorLog, reference: Callable[[Floats], Path], report: Report
) -> None:
    seen, declared, refuted = _compared(laser, log, reference(log.times))
    if not seen:
        report.note(f"The reference has no pose at the time of any scan of {laser.name}.")
        return
    margins, margin = declared, max(laser.fit_margin, LEAST_MARGIN)
    if shift := _shift(laser, log, reference):
        report.suggest_shift(laser.name, shift)
        seen, margins, _ = _compared(laser, log, reference(log.times + shift))
    most = max(margins, default=0.0)
    report.suggest("fit_margin", laser.fit_margin, most, max(HEADROOM * most, LEAST_MARGIN))
    report.count(laser.name, "fit_margin", [needed > margin for needed in declared])
    report.count(laser.name, "the assumption that few beams pass through the map's walls", refuted)
    report.note(
        f"The true pose needs {most / margin:.0%} of fit_margin on the worst scan of {laser.name}, "
        f"and at most {np.quantile(margins or [0.0], 0.99) / margin:.0%} on 99 scans in 100."
    )
    _abstentions(laser, seen, report)


def without_reference(laser: Laser, log: SensorLog, report: Report) -> Path:
    """Returns the best-fitting poses. Their errors reach around all that each scan leaves."""
    matcher, seen, rows = Matcher(laser, log.start), [], []
    given = zip(log.times, log.readings, log.moves, log.move_errors, log.blurs, strict=True)
    scans = progress(given, "matching", len(log.times), unit="scans")
    for time, reading, move, error, blur in scans:
        scan, reach, is_afresh = matcher.add(reading, move, error + blur)
        seen.append(scan)
        rows += [[time, *[math.nan] * 6]] * is_afresh
        if scan.view and reach is not None:
            rows.append([time, *scan.view.pose, *(reach + blur)])
    report.suggest("fit_margin", laser.fit_margin, None, laser.fit_margin)
    _abstentions(laser, seen, report)
    table = np.reshape(rows, (-1, 7))
    return Path(table[:, 0], table[:, 1:4], table[:, 4:])


def _compared(laser: Laser, log: SensorLog, known: Path) -> _Compared:
    """Rivals are sought near the reference.

    A place far away counts only while a run is searching, as it is at first without an initial
    pose. Then the whole map is searched as well, for the first scans.
    """
    rows = zip(log.readings, known.poses, known.error + log.blurs, strict=True)
    usable = [row for row in rows if np.isfinite(row[1]).all()]
    order, found = Order(laser), _Compared([], [], [])
    for at, (reading, pose, error) in enumerate(progress(usable, "fitting", unit="scans")):
        scan, margin, is_refuted = order.scan_of(reading, Pose(*pose.tolist())), 0.0, False
        if near := search_near(laser, scan, pose):
            anywhere = not log.start and at < _SCANS_FOR_RIVALS
            margin = margin_in(laser, scan, near, pose, error, anywhere=anywhere)
            is_refuted = all(map(near.rule.refutes, [near.view(pose), *filter(None, [near.best])]))
        found.seen.append(Seen.by(scan, near))
        found.margins.append(margin)
        found.refuted.append(is_refuted)
    return found


def _shift(laser: Laser, log: SensorLog, reference: Callable[[Floats], Path]) -> float:
    """Of the scans' stamps, with which the map explains them best from the true poses."""
    some, order = slice(None, None, -(-len(log.times) // _SCANS_FOR_SHIFT)), Order(laser)
    scans = [order.scan_of(reading, None) for reading in log.readings[some]]
    searches = [search_of(laser, scan, searching=False) for scan in scans]

    def loss(shift: float) -> float:
        pairs = zip(searches, reference(log.times[some] + shift).poses, strict=True)
        fits = [s.view(p).explained / s.rule.count for s, p in pairs if s and np.isfinite(p).all()]
        return 1.0 - float(np.mean(fits)) if 2 * len(fits) > len(scans) else math.inf

    return helpful_shift(loss)


def _abstentions(laser: Laser, seen: Sequence[Seen], report: Report) -> None:
    reasons = Counter(_COUNTS.sub("too little of it", scan.reason) for scan in seen if scan.reason)
    count = sum(reasons.values())
    text = f"{count} of {len(seen)} scans of {laser.name} that were compared cut nothing"
    lines = [f"  {times}: {reason}" for reason, times in reasons.most_common()]
    report.note("\n".join([text + (", which only widens the set:" if count else "."), *lines]))
