"""Comparing a laser's assumption with a log."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...interval.compiler.jit import Floats
from ...text import listing, progress
from ..audit import HEADROOM, Path, Report, SensorLog, helpful_shift
from ..pose import Pose
from .margin import margin_in, search_near
from .matching import Matcher, Seen, search_of
from .rule import LEAST_MARGIN
from .search import Search
from .suitability import suitability
from .sweep_order import SweepOrder

if TYPE_CHECKING:
    from .laser import Laser

_SCANS_FOR_SHIFT, _SCANS_FOR_RIVALS = 60, 3
_MOST_MARGIN = 1.0  # that a model may have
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
        shifted = _compared(laser, log, reference(log.times + shift))
        seen, margins, _ = shifted if shifted.seen else (seen, margins, [])
    most = max(margins)
    wanted = min(max(HEADROOM * most, LEAST_MARGIN), _MOST_MARGIN)
    report.suggest("fit_margin", laser.fit_margin, most, wanted)
    if most > _MOST_MARGIN:
        report.note("No fit_margin is enough. Look at the reference, the map and the mounting.")
    report.count(laser.name, "fit_margin", [needed > margin for needed in declared])
    report.count(laser.name, "the assumption that few beams pass through the map's walls", refuted)
    report.note(
        f"The true pose needs {most / margin:.0%} of fit_margin on the worst scan of {laser.name}, "
        f"and at most {np.quantile(margins, 0.99) / margin:.0%} on 99 scans in 100."
    )
    _describe(laser, seen, report)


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
    _describe(laser, seen, report)
    if moved := [f"{log.times[at]:.1f} s" for at in matcher.found_anew]:
        report.note(
            f"At {listing(moved)}, {laser.name} fits far better somewhere else than the start and "
            "the odometry say. The robot was carried, its start is wrong, or places look alike."
        )
    table = np.reshape(rows, (-1, 7))
    return Path(table[:, 0], table[:, 1:4], table[:, 4:])


def _compared(laser: Laser, log: SensorLog, known: Path) -> _Compared:
    """Rivals are sought near the reference.

    A place far away counts only while a run is searching, as it is at first without an initial
    pose. Then the whole map is searched as well, for the first scans.
    """
    rows = zip(log.readings, known.poses, known.error + log.blurs, strict=True)
    usable = [row for row in rows if np.isfinite(row[1]).all()]
    order, found = SweepOrder(laser), _Compared([], [], [])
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
    some, order = slice(None, None, -(-len(log.times) // _SCANS_FOR_SHIFT)), SweepOrder(laser)
    scans = [order.scan_of(reading, None) for reading in log.readings[some]]
    searches = [search_of(laser, scan, searching=False) for scan in scans]

    def loss(search: Search | None, pose: Floats) -> float:
        if not (search and np.isfinite(pose).all()):
            return math.nan
        return 1.0 - search.view(pose).explained / search.rule.count

    def losses(shift: float) -> Floats:
        return np.array([*map(loss, searches, reference(log.times[some] + shift).poses)])

    return helpful_shift(losses)


def _describe(laser: Laser, seen: Sequence[Seen], report: Report) -> None:
    """Say how many scans abstain and why, and whether the map suits them."""
    reasons = Counter(_COUNTS.sub("too little of it", scan.reason) for scan in seen if scan.reason)
    count = sum(reasons.values())
    text = f"{count} of {len(seen)} scans of {laser.name} that were compared cut nothing"
    lines = [f"  {times}: {reason}" for reason, times in reasons.most_common()]
    report.note("\n".join([text + (", which only widens the set:" if count else "."), *lines]))
    report.note("\n".join(suitability(laser, seen)))
