"""Latitude, longitude and altitude as metres east, north and up of a datum, on WGS 84."""

from __future__ import annotations

import math
from collections.abc import Sequence

AXES = ("east", "north", "up")
_RADIUS, _FLATTENING = 6378137.0, 1 / 298.257223563
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)


def local_position(fix: Sequence[float], datum: Sequence[float]) -> tuple[float, float, float]:
    """Both are in degrees and metres. The axes are those of the tangent plane at the datum.

    A fix without an altitude is taken to be at the datum's, and has no `up`.
    """
    latitude, longitude, altitude = fix
    if not (abs(latitude) <= 90 and abs(longitude) <= 360):
        return math.nan, math.nan, math.nan
    has_altitude = math.isfinite(altitude)
    out, high = _in_meridian(latitude, altitude if has_altitude else datum[2])
    datum_out, datum_high = _in_meridian(datum[0], datum[2])
    turn = math.radians(longitude - datum[1])
    outward, upward = out * math.cos(turn) - datum_out, high - datum_high
    sin, cos = math.sin(math.radians(datum[0])), math.cos(math.radians(datum[0]))
    up = cos * outward + sin * upward if has_altitude else math.nan
    return out * math.sin(turn), cos * upward - sin * outward, up


def _in_meridian(latitude: float, altitude: float) -> tuple[float, float]:
    """The distances from the Earth's axis and from the plane of the equator."""
    sin, cos = math.sin(math.radians(latitude)), math.cos(math.radians(latitude))
    normal = _RADIUS / math.sqrt(1 - _ECCENTRICITY_SQUARED * sin * sin)
    return (normal + altitude) * cos, (normal * (1 - _ECCENTRICITY_SQUARED) + altitude) * sin
