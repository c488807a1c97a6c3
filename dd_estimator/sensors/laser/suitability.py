"""Whether a map suits the robot that recorded a log, in sentences."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...regions.map import Map
from ...regions.map_file import FREE, OCCUPIED
from ..rays import is_free
from .matching import Seen
from .rule import CLEAR
from .scale import Scale, scale_of

if TYPE_CHECKING:
    from .laser import Laser

_WELL = 0.75  # of the usual scan
_MANY_THROUGH = 0.1  # of a scan
_PLACE, _MOST_PLACES, _FEWEST_SCANS = 3.0, 3, 3  # metres, and what is named of such squares
_AREA = 0.5  # metres: the side of a square that is more than a line or a wall


def suitability(laser: Laser, seen: Sequence[Seen]) -> Iterator[str]:
    scale, unplaced = scale_of(laser, seen), sum(not scan.view for scan in seen)
    if not (seen := [scan for scan in seen if scan.view]):
        yield (
            f"The map does not suit this recording, or is too large to search: no place was found "
            f"for any scan of {laser.name}. A narrow `initial.STATE` says where the robot starts."
        )
        yield from (*_wrong_scale(laser.map, scale), *_drawing(laser.map, 0.0))
        yield from _shading(laser.map, seen)
        return
    worst, fit = np.quantile([scan.fit for scan in seen], (0.1, 0.5)).tolist()
    flaws = [*_drawing(laser.map, worst), *_shading(laser.map, seen)]
    cutting = sum(not scan.reason for scan in seen) / (len(seen) + unplaced)
    verdict = "suits this robot"
    if scale or min(fit, cutting) < 0.5:
        verdict = "does not suit this recording"
    elif flaws or fit < _WELL or worst < 0.5 or cutting < 0.9:
        verdict = "suits this recording only in part"
    yield (
        f"The map {verdict}: it explains {fit:.0%} of the usual scan of {laser.name}, and "
        f"{worst:.0%} or less of the worst tenth."
    )
    yield from _wrong_scale(laser.map, scale) if scale else _poor_places(seen)
    yield from flaws


def _wrong_scale(grid: Map, scale: Scale | None) -> Iterator[str]:
    if scale:
        yield (
            f"It seems to be at the wrong scale: it would explain {scale.fit:.0%} with a "
            f"`resolution` of {grid.resolution / scale.factor:.3g}, not {grid.resolution:g}."
        )


def _poor_places(seen: Sequence[Seen]) -> Iterator[str]:
    """Where the robot stood when scans fitted badly, the longest stay first."""
    places = defaultdict(list)
    for scan in seen:
        if view := scan.view:
            row = *view.pose[:2], scan.fit, view.through / scan.returns
            places[view.pose.x // _PLACE, view.pose.y // _PLACE].append(row)
    usual = [(len(rows), *np.median(rows, axis=0)) for rows in places.values()]
    poor = [p for p in usual if p[0] >= _FEWEST_SCANS and (p[3] < CLEAR or p[4] > _MANY_THROUGH)]
    for count, x, y, fit, through in sorted(poor, reverse=True)[:_MOST_PLACES]:
        cause = "the laser sees things that the map lacks"
        if through > _MANY_THROUGH:
            cause = f"{through:.0%} of the beams cross walls that are glass, gone or only drawn"
        yield f"  Around x {x:.1f}, y {y:.1f} it explains {fit:.0%} of {count} scans: {cause}."
    if len(poor) > _MOST_PLACES:
        yield f"  It fits badly in {len(poor) - _MOST_PLACES} more squares of {_PLACE:g} m."


def _drawing(grid: Map, worst_fit: float) -> Iterator[str]:
    """A laser cannot see behind walls, so the map that it makes has unknown space there.

    A map that ends at its outer walls may have none, and is only suspected if it fits badly, or if
    its lines have the grey fringes of a picture.
    """
    cells = grid.cells
    rim = np.concatenate([cells[0], cells[-1], cells[:, 0], cells[:, -1]])
    is_misread = any("unknown space" in warning for warning in grid.warnings)
    has_fringes = np.count_nonzero(cells < 0) > 0.1 * np.count_nonzero(cells == OCCUPIED)
    is_suspect = worst_fit < CLEAR or has_fringes or (rim == FREE).mean() > 0.5
    if is_suspect and not is_misread and _in_areas(grid, cells < 0) < 0.02:
        yield (
            "It looks like a drawing, since it has no unknown space behind its walls. "
            "Lettering, hatching and the arcs of doors count as walls, and furniture is missing: "
            "erase those, or map the place with this robot."
        )


def _shading(grid: Map, seen: Sequence[Seen]) -> Iterator[str]:
    cells = grid.cells
    known = max(np.count_nonzero(cells >= 0) / cells.size, 1e-9)
    if (grey := np.count_nonzero((cells > FREE) & (cells < OCCUPIED)) / cells.size / known) > 0.02:
        yield (
            f"It is shaded: {grey:.0%} of its known cells are neither free nor occupied, and count "
            "as no wall and no floor. Set `mode: trinary`, with thresholds that part the two."
        )
    elif (solid := _in_areas(grid, cells == OCCUPIED) / known) > 0.2:
        yield (
            f"It is shaded: {solid:.0%} of its known cells lie in solid areas, in which any return "
            "fits. Keep their outlines, and make the inside unknown. If they are floor, look at "
            "`negate` and `occupied_thresh`."
        )
    poses = [scan.view.pose for scan in seen if scan.view and not scan.reason]
    if poses and (off := float(np.mean([not is_free(grid, pose) for pose in poses]))) > 0.25:
        yield (
            f"On {off:.0%} of the scans the robot stands on a cell that is not free, where a guard "
            "would stop it. If the floor is shaded there, whiten it, or raise `free_thresh`."
        )


def _in_areas(grid: Map, marks: NDArray[np.bool_]) -> float:
    """The share of the map that lies in squares which are marked all over."""
    side = math.ceil(_AREA / grid.resolution)
    for axis in range(2):
        marks = np.logical_and.reduceat(marks, np.arange(0, marks.shape[axis], side), axis)
    return float(marks[:-1, :-1].sum() / marks.size)  # the last row and column may be slivers
