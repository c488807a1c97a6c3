"""The rivals by name, and the tunings that are tried for each."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

from .czkh import Czkh
from .czmv import Czmv
from .czn_a import CznA
from .eso_e import EsoE
from .frad_b import FRadB
from .frad_c import FRadC
from .pdtdi import Pdtdi
from .protocol import Rival
from .volmin_b import VolMinB
from .zbkh import Zbkh

Tuning = dict[str, Any]


class Method(NamedTuple):
    make: Callable[..., Rival]
    family: str
    for_van_der_pol: list[Tuning]
    for_tanks: list[Tuning]  # fewer, since a constrained zonotope takes seconds for a log


def _grid(**choices: tuple[Any, ...]) -> list[Tuning]:
    return [dict(zip(choices, values, strict=True)) for values in product(*choices.values())]


_ORDERS = _grid(order=(1, 2, 3, 5, 10, 20, 50, 150))
_MEASURES = _grid(measure=("trace", "volume"))
_SPLITS = _grid(splits=(1, 3, 10, 30))
_FEW = _grid(order=(1, 5, 30), constraints=(0, 1, 3, 10, 30))
_MANY = _grid(order=(1, 4), constraints=(0, 20, 60))

METHODS = {
    "ESO-E": Method(EsoE, "ellipsoid", _MEASURES, _MEASURES),
    "FRad-B": Method(FRadB, "zonotope", _ORDERS, _ORDERS),
    "FRad-C": Method(FRadC, "zonotope", _ORDERS, _ORDERS),
    "VolMin-B": Method(VolMinB, "zonotope", _ORDERS, _ORDERS[:-1]),
    "CZN-A": Method(CznA, "constrained zonotope", _FEW, _MANY),
    "CZMV": Method(Czmv, "constrained zonotope", _FEW, _MANY),
    "CZKH": Method(Czkh, "constrained zonotope", _FEW, _MANY),
    "ZBKH": Method(
        Zbkh,
        "zonotope bundle",
        _grid(order=(3, 20), members=(1, 4, 10, 20)),
        _grid(order=(3,), members=(1, 3, 6)),
    ),
    "pDTDI": Method(Pdtdi, "box", _SPLITS, _SPLITS[:-1]),
}
