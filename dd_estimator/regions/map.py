"""An occupancy grid, as in `nav_msgs/OccupancyGrid`."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import limits
from ..errors import ModelError
from .map_file import OCCUPIED, UNKNOWN, read_map
from .map_image import check_size


class Map:
    """`cells` is 0 where free, 100 where occupied and -1 where unknown; row 0 has the lowest y.

    Column i and row j cover origin + R(yaw) [i, i + 1] x [j, j + 1] resolution, where `origin` is
    (x, y, yaw). `warnings` holds what the user should be told about the file.
    """

    def __init__(
        self,
        cells: ArrayLike,
        resolution: float,
        origin: Sequence[float] = (0.0, 0.0, 0.0),
        source: str = "<map>",
        warnings: Sequence[str] = (),
    ) -> None:
        grid = np.asarray(cells)
        if grid.ndim != 2 or grid.dtype.kind not in "iu":
            raise ModelError(
                f"{source}: a map's cells are a 2-D array of integers, "
                f"not {grid.ndim}-D of {grid.dtype}"
            )
        check_size(grid.shape[1], grid.shape[0], source)
        if grid.min() < UNKNOWN or grid.max() > OCCUPIED:
            raise ModelError(f"{source}: a map's cells are -1 (unknown) or 0 to 100")
        if not 1e-6 <= resolution <= 1e6:
            raise ModelError(f"{source}: resolution must be 1e-6 to 1e6 metres, not {resolution}")
        if len(origin) != 3 or not all(abs(value) <= limits.COORDINATE for value in origin):
            raise ModelError(
                f"{source}: origin must be [x, y, yaw], each within ±{limits.COORDINATE:g}, "
                f"not {list(origin)}"
            )
        self.cells: NDArray[np.int8] = np.array(grid, np.int8, order="C")
        self.cells.flags.writeable = False  # distances that are computed from it are kept
        self.resolution = float(resolution)
        self.origin = (float(origin[0]), float(origin[1]), float(origin[2]))
        self.source, self.warnings = source, tuple(warnings)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Map:
        """Read a `map.yaml` and its image as Nav2 does from Jazzy on. Raises ModelError."""
        file = read_map(Path(os.path.expanduser(path)))
        return Map(file.cells, file.resolution, file.origin, str(path), file.warnings)

    @property
    def corners(self) -> list[tuple[float, float]]:
        """Those of the whole grid, anticlockwise from the origin. They are not rounded outward."""
        x, y, yaw = self.origin
        height, width = (count * self.resolution for count in self.cells.shape)
        cos, sin = math.cos(yaw), math.sin(yaw)
        unturned = ((0.0, 0.0), (width, 0.0), (width, height), (0.0, height))
        return [(x + cos * u - sin * v, y + sin * u + cos * v) for u, v in unturned]

    def __repr__(self) -> str:
        rows, columns = self.cells.shape
        return f"<Map {self.source}: {columns} x {rows} cells of {self.resolution:g} m>"
