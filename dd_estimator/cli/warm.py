"""`dd-estimator warm`."""

from __future__ import annotations

from argparse import Namespace

import numpy as np

from ..errors import InputError
from ..interval.compiler.jit import cache_folder
from ..model.file.regions import MissingMap
from ..model.model import Model
from ..observer.observer import Observer
from ..observer.offsets.drift import Drift
from ..observer.replay.batch import Batch
from ..regions.grid import MapRegion
from ..regions.map import Map
from ..regions.map_file import FREE, OCCUPIED
from ..regions.polygon import Polygon
from ..regions.region import SignedDistance

# A differential equation with a horizon, and a laser with odometry and a map.
_EVERY_KERNEL = ("battery", "localization")


def main(options: Namespace) -> int:
    if not (folder := cache_folder()):
        raise InputError("there is no writable cache folder: set NUMBA_CACHE_DIR to one")
    for name in options.model or _EVERY_KERNEL:
        model = _load(name)
        observer = Observer(model)
        observer.prepare()
        observer.estimate.contains({})
        Batch(observer, Drift(model))
        if model.maps or model.zones or model.footprint:
            _warm_regions()
    print(f"The kernels are compiled for this processor, in {folder}")
    return 0


def _room() -> Map:
    """No kernel depends on a map's content, so this one serves for any."""
    return Map(np.pad(np.full((8, 8), FREE), 1, constant_values=OCCUPIED), resolution=1.0)


def _load(name: str) -> Model:
    """A map that the file leaves open may not exist yet, as when an image is built."""
    maps: dict[str, Map] = {}
    while True:
        try:
            return Model.load(name, maps=maps)
        except MissingMap as missing:
            maps[missing.name] = _room()


def _warm_regions() -> None:
    """Every kind, since a parameter may replace a zone by one of another kind."""
    for region in (MapRegion(_room(), is_mask=False), Polygon([(0, 0), (1, 0), (0, 1)])):
        distance = SignedDistance(region)
        distance.side(), distance.value(), distance.slope(0)
