"""The result of a step."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..interval import numeric
from ..interval.compiler.jit import Floats
from ..sensors.protocol import TimedReading
from ..text import Word
from .arguments import Applied
from .box_group import BoxGroup as BoxGroup
from .horizon.horizon import Trail
from .poses.track import Location, Track
from .program import Program


class Status(Word):
    OK = "ok"
    WAITING = "waiting"
    INCONSISTENT = "inconsistent"
    UNVERIFIED = "unverified"


class FlowMemory(NamedTuple):
    """What following a differential equation leaves in an estimate."""

    tubes: Sequence[Floats] = ()  # per group, (states, 2, boxes): what it swept on its way here
    unenclosed_steps: int = 0  # so far
    last_unenclosed: int = -1  # a step of several moves counts once


_NO_FLOW = FlowMemory()


class Estimate:
    """A set of states: the product of the unions in `groups`. It never changes.

    `wrong_readings` names this step's readings that are certainly outliers. With `odometry` or
    `scans`, `location` tells more about the pose. `cause` may say why a step is inconsistent.
    """

    __slots__ = (
        *(
            "_applied",
            "_applied_timed",
            "_data",
            "_flow",
            "_program",
            "_resumes",
            "_track",
            "_trail",
        ),
        *("cause", "epoch", "location", "status", "step", "wrong_readings"),
    )

    def __init__(
        self,
        program: Program,
        data: Floats,
        status: Status,
        step: int,
        epoch: int,
        resumes: Status,
        wrong_readings: tuple[str, ...] = (),
        applied: Applied = (),
        trail: Trail | None = None,
    ) -> None:
        self._program = program
        self._data = data
        self._resumes = resumes  # the status of the next step, if that is consistent
        self._applied = applied  # under `outliers`, this step's numbers so far
        self._applied_timed: tuple[TimedReading, ...] = ()  # and its other readings
        self._trail = trail  # the way back to the horizon's window at this step
        self._flow = _NO_FLOW
        self._track: Track | None = None
        self.location: Location | None = None
        self.cause = ""
        self.status = status
        self.step = step
        self.epoch = epoch
        self.wrong_readings = wrong_readings

    def with_status(self, status: Status) -> Estimate:
        """The same set under another status."""
        other = copy(self)
        other.status = status
        return other

    def __repr__(self) -> str:
        bounds = zip(self.state_names, self.lower, self.upper, strict=True)
        hull = ", ".join(f"{name}=[{lower:.6g}, {upper:.6g}]" for name, lower, upper in bounds)
        return f"Estimate({self.status}, step {self.step}, {hull})"

    @property
    def state_names(self) -> tuple[str, ...]:
        return self._program.model.state_names

    @property
    def lower(self) -> Floats:
        """The hull's lower bounds, in the model's order."""
        return self._data[: len(self.state_names)].copy()

    @property
    def upper(self) -> Floats:
        return self._data[len(self.state_names) : 2 * len(self.state_names)].copy()

    def hull_bounds(self) -> list[float]:
        """`lower` and then `upper`, as one list."""
        bounds: list[float] = self._data[: self._program.hull_size].tolist()
        return bounds

    @property
    def has_horizon(self) -> bool:
        """Whether `support` knows more than the boxes."""
        return self._trail is not None

    @property
    def box_counts(self) -> list[int]:
        if self.location:
            return [len(group) for group in self.groups]
        start = self._program.hull_size
        return [int(count) for count in self._data[start : start + len(self._program.groups)]]

    @property
    def groups(self) -> tuple[BoxGroup, ...]:
        program, result = self._program, []
        counts = self._data[program.hull_size :]
        for number, (offset, rows, length) in enumerate(program.matrices):
            group, matrix = program.groups[number], self._data[offset : offset + rows * length]
            boxes = matrix.reshape(rows, length)[: 2 * len(group), : int(counts[number])]
            names = tuple(self.state_names[state] for state in group)
            result.append(BoxGroup(names, boxes[::2].T.copy(), boxes[1::2].T.copy()))
        return tuple(_with_poses(result, self.location.boxes) if self.location else result)

    @property
    def swept(self) -> tuple[BoxGroup, ...]:
        """What holds the state during the move here; for a difference equation, at its end."""
        if not self._flow.tubes:
            return self.groups
        return tuple(
            BoxGroup(tuple(self.state_names[state] for state in group), tube[:, 0].T, tube[:, 1].T)
            for group, tube in zip(self._program.groups, self._flow.tubes, strict=True)
        )

    @property
    def size(self) -> float:
        """The hull's volume to the power 1/n."""
        widths = self.upper - self.lower
        return math.exp(np.log(widths).mean()) if widths.all() else 0.0

    def contains(self, state: Mapping[str, float] | ArrayLike) -> bool:
        """Whether the set holds this state, angles modulo 2π. A NaN stands for any value."""
        program = self._program
        point = self._vector(state, math.nan)
        pose = program.model.pose
        if self.location and pose and not self.location.holds(*point[list(pose.states)]):
            return False
        return program.holds(program.plan.groups, program.plan.members, self._data, point)

    def outside(self, other: Estimate) -> list[str]:
        """The states whose bounds are not within those of `other`, angles modulo 2π."""
        lower, upper, first, last = self.lower, self.upper, other.lower, other.upper
        angles = np.array([state.angle for state in self._program.model.states])
        with np.errstate(invalid="ignore"):
            turns = np.where(angles, np.floor((lower - first) / numeric.TURN) * numeric.TURN, 0.0)
            within = (lower - turns >= first) & (upper - turns <= last)
        within |= angles & (last - first >= numeric.TURN)
        return [name for name, inside in zip(self.state_names, within, strict=True) if not inside]

    def support(self, direction: Mapping[str, float] | ArrayLike) -> float:
        """An upper bound on direction · x over the set, with angles as they lie in the boxes."""
        return float(self.supports(self._vector(direction, 0.0)[np.newaxis])[0])

    def supports(self, directions: Floats) -> Floats:
        """The same for each row. With a horizon, each eight rows cost a few steps."""
        bounds, horizon = self._support(directions), self._program.horizon
        if horizon and self._trail:
            slanted = np.count_nonzero(directions, axis=1) > 1
            found = horizon.support(self._trail, directions[slanted])
            bounds[slanted] = np.minimum(bounds[slanted], found)
        return bounds

    def width(self, directions: ArrayLike | None = None) -> float:
        """The mean extent along the rows of `directions`; by default 10 n fixed random ones."""
        count = len(self.state_names)
        if directions is None:
            directions = np.random.default_rng(0).normal(size=(10 * count, count))
            directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        rows = np.array([self._vector(row, 0.0) for row in np.atleast_2d(directions)])
        return float(np.mean(self.supports(rows) + self.supports(-rows)))

    def _support(self, directions: Floats) -> Floats:
        """The groups are independent, so their supports add up."""
        if not np.isfinite(directions).all():
            raise InputError("a direction must be finite")
        places = {name: at for at, name in enumerate(self.state_names)}
        parts = [
            numeric.largest_dot(
                directions[:, [places[n] for n in group.states]], group.lower, group.upper
            )
            for group in self.groups
        ]
        return numeric.sum_above(np.array(parts))

    def _vector(self, values: Mapping[str, float] | ArrayLike, absent: float) -> Floats:
        names: Sequence[str] = self.state_names
        if type(values) is dict or isinstance(values, Mapping):
            for name in values.keys() - names:
                raise InputError(f"'{name}' is not a state")
            values = [values.get(name, absent) for name in names]
        vector: Floats = np.ascontiguousarray(values, np.float64)
        if vector.shape != (len(names),):
            raise InputError(f"expected {len(names)} values, one per state, not {vector.shape}")
        return vector


def _with_poses(groups: list[BoxGroup], poses: BoxGroup) -> Iterator[BoxGroup]:
    """The set of poses stands in for their ordinary boxes, and other states of that group stay."""
    for group in groups:
        others = [at for at, name in enumerate(group.states) if name not in poses.states]
        if len(others) < len(group.states):
            yield BoxGroup(poses.states, poses.lower.copy(), poses.upper.copy())
        if others:
            names = tuple(group.states[at] for at in others)
            yield BoxGroup(names, group.lower[:, others], group.upper[:, others])
