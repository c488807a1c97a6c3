"""`dd-estimator warm`."""

from __future__ import annotations

from argparse import Namespace

from ..errors import InputError
from ..interval.compiler.jit import cache_folder
from ..model.model import Model
from ..observer.observer import Observer
from ..observer.offsets.drift import Drift
from ..observer.replay.batch import Batch

_EVERY_KERNEL = "battery"  # a differential equation, with a horizon


def main(options: Namespace) -> int:
    if not (folder := cache_folder()):
        raise InputError("there is no writable cache folder: set NUMBA_CACHE_DIR to one")
    for name in options.model or [_EVERY_KERNEL]:
        observer = Observer(Model.load(name))
        observer.estimate.contains({})
        Batch(observer, Drift(observer.model))
    print(f"The kernels are compiled for this processor, in {folder}")
    return 0
