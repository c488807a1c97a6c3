"""Drawing a map, and sets of poses on it."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, to_rgba
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray

from ..analysis.raster import Raster, raster
from ..observer.box_group import BoxGroup
from ..regions.map import Map
from ..regions.map_file import FREE, OCCUPIED
from ..sensors.laser.field import extent_of

_SQUARES_ACROSS, _FINEST_SQUARE = 600, 0.01
_MOST_PIXELS = 1500  # along a side
_GREYS = 255, 225, 70  # of free, other and occupied cells


def draw_map(axis: Axes, grid: Map) -> None:
    """It also sets the view to the map's free part."""
    kinds = np.add(grid.cells != FREE, grid.cells == OCCUPIED, dtype=np.uint8)
    draw_cells(axis, grid, kinds, ListedColormap([(grey / 255,) * 3 for grey in _GREYS]))
    (left, right), (bottom, top) = extent_of(grid)
    room = 0.02 * max(right - left, top - bottom)
    wide = max(room, 0.5 * ((top - bottom) - (right - left)))  # a title and a legend need the width
    axis.set(xlim=(left - wide, right + wide), ylim=(bottom - room, top + room), aspect="equal")


def draw_cells(axis: Axes, grid: Map, kinds: NDArray[np.uint8], colours: ListedColormap) -> None:
    """Each cell's kind is the number of its colour. In a large map, the higher kinds prevail."""
    stride = -(-max(kinds.shape) // _MOST_PIXELS)
    for side in (0, 1):  # keeps a thin wall, which resampling would lose
        kinds = np.maximum.reduceat(kinds, np.arange(0, kinds.shape[side], stride), axis=side)
    height, width = np.multiply(kinds.shape, stride * grid.resolution)
    place = Affine2D().rotate(grid.origin[2]).translate(*grid.origin[:2]) + axis.transData
    image = colours(kinds, bytes=True)
    axis.imshow(image, origin="lower", extent=(0, width, 0, height), transform=place)


def positions_of(poses: BoxGroup) -> Raster:
    return raster(poses.lower[:, :2], poses.upper[:, :2], _SQUARES_ACROSS, _FINEST_SQUARE)


def draw_positions(axis: Axes, squares: Raster, colour: str, alpha: float) -> None:
    """The view stays as it is."""
    view = {"xlim": axis.get_xlim(), "ylim": axis.get_ylim()}
    image = np.full((*squares.covered.shape, 4), to_rgba(colour), np.float32)
    image[..., 3] = alpha * squares.covered
    axis.imshow(image, origin="lower", extent=squares.extent, zorder=2.5)
    axis.set(**view)
