"""Rigid motions as 4 x 4 matrices, and their forms in messages."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]


class Quaternion(NamedTuple):
    x: float
    y: float
    z: float
    w: float


def is_rotation(q: Any) -> bool:
    """A quaternion need not be normalised, but one that was never filled in is all zero."""
    return 1e-6 < math.hypot(q.x, q.y, q.z, q.w) < 1e6


def roll(q: Any) -> float:
    return math.atan2(2 * (q.w * q.x + q.y * q.z), q.w**2 - q.x**2 - q.y**2 + q.z**2)


def pitch(q: Any) -> float:
    sine = 2 * (q.w * q.y - q.z * q.x) / (q.w**2 + q.x**2 + q.y**2 + q.z**2)
    return math.asin(max(-1.0, min(1.0, sine)))


def yaw(q: Any) -> float:
    return math.atan2(2 * (q.w * q.z + q.x * q.y), q.w**2 + q.x**2 - q.y**2 - q.z**2)


def motion(position: Sequence[float], q: Any) -> Matrix:
    """Rotate by the quaternion, then move to the position. It is NaN if `q` is no rotation."""
    size = math.hypot(q.x, q.y, q.z, q.w) if is_rotation(q) else math.nan
    x, y, z, w = q.x / size, q.y / size, q.z / size, q.w / size
    return np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w), position[0]],
            [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w), position[1]],
            [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y), position[2]],
            [0.0, 0.0, 0.0, 1.0],
        ]
    )


def motion_of(message: Any) -> Matrix:
    """Of a Pose or a Transform."""
    is_pose = hasattr(message, "position")
    at = message.position if is_pose else message.translation
    return motion((at.x, at.y, at.z), message.orientation if is_pose else message.rotation)


def mounted(numbers: Sequence[float]) -> Matrix:
    """From x, y, yaw, or from x, y, z, roll, pitch, yaw as in a URDF joint."""
    if len(numbers) == 3:
        numbers = (numbers[0], numbers[1], 0.0, 0.0, 0.0, numbers[2])
    (cr, sr), (cp, sp), (cy, sy) = ((math.cos(a / 2), math.sin(a / 2)) for a in numbers[3:])
    turn = Quaternion(
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
        cr * cp * cy + sr * sp * sy,
    )
    return motion(numbers[:3], turn)


def inverse(matrix: Matrix) -> Matrix:
    result = np.eye(4)
    result[:3, :3] = matrix[:3, :3].T
    result[:3, 3] = -matrix[:3, :3].T @ matrix[:3, 3]
    return result


def quaternion_of(matrix: Matrix) -> Quaternion:
    """Each candidate is the quaternion times one of its own parts. The largest rounds least."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = matrix[:3, :3].tolist()
    candidates = [
        Quaternion(1 + xx - yy - zz, xy + yx, xz + zx, zy - yz),
        Quaternion(xy + yx, 1 - xx + yy - zz, yz + zy, xz - zx),
        Quaternion(xz + zx, yz + zy, 1 - xx - yy + zz, yx - xy),
        Quaternion(zy - yz, xz - zx, yx - xy, 1 + xx + yy + zz),
    ]
    best = candidates[max(range(4), key=lambda part: candidates[part][part])]
    size = math.copysign(math.hypot(*best), best.w)
    return Quaternion(*(part / size for part in best))
