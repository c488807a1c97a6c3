"""Forecasts in the robot's own frame, for a model that moves alike from every pose.

A command may end at any instant, so the robot may be anywhere between its start and the furthest
point. In the map's axes that is one box, far too wide if the way is diagonal. But the way as seen
from the start is the same for every pose. So it is followed once, and then placed at each of them.

It is followed from the origin at several headings. Each bounds the way along two more directions,
and together they give a convex polygon, which small cells then cover.
"""

from __future__ import annotations

from itertools import permutations

import numpy as np

from ..interval.compiler.jit import Floats
from ..model.evaluator import Evaluator
from ..model.symbolic.derivative import derivative
from ..model.symbolic.expression import Expr, Graph
from .decay import widened
from .motion import Dynamics, at_zero, replaced

# Most ways are long and thin, so most directions are close to the robot's axes.
_HEADINGS = np.array([0.0, 0.06, -0.06, 0.18, -0.18, 0.42, -0.42, 0.785])
_ALONG, _ACROSS = np.linspace(0, 1, 13), np.linspace(0, 1, 3)  # where the polygon is cut
_COS, _SIN = np.cos(_HEADINGS[1:]), np.sin(_HEADINGS[1:])
_NORMALS = np.array([[*_COS, *_SIN], [*-_SIN, *_COS]])  # of what x, then y, bound at each heading
_ROUNDING = 1e-12  # of the way's length; far more than the errors of the arithmetic here


class RobotFrame:
    """`pose` has the indices of x, y and the heading among the states. Build it with `of`."""

    def __init__(self, pose: list[int]) -> None:
        self.pose, graph = pose, Graph()
        x, y, heading, forward, left, turn = variables = [*map(graph.variable, "xyhflt")]
        cos, sin, times = graph.call("cos", heading), graph.call("sin", heading), graph.multiply
        east = graph.add(x, graph.subtract(times(forward, cos), times(left, sin)))
        north = graph.add(y, graph.add(times(forward, sin), times(left, cos)))
        self._moved = Evaluator(graph, variables, [east, north, graph.add(heading, turn)])

    @staticmethod
    def of(motion: Dynamics) -> RobotFrame | None:
        """None unless the equations show that a pose turns the motion, and does nothing else."""
        rows = range(len(motion.names))
        for heading in (row for row in rows if motion.states[row].angle):
            turned = [row for row in rows if motion.uses(row, heading)]
            if len(turned) != 2 or any(motion.uses(row, k) for row in rows for k in turned):
                continue
            for x, y in permutations(turned):
                changes = motion.changes[x], motion.changes[y]
                if _is_turned(motion.model.graph, *changes, motion.states[heading].symbol):
                    return RobotFrame([x, y, heading])
        return None

    def origins(self, boxes: Floats) -> Floats:
        """The boxes to follow: the origin at each heading, with the hull of the other states."""
        result = np.repeat(_hull(boxes), len(_HEADINGS), axis=2)
        result[:, self.pose] = 0.0
        result[:, self.pose[2]] = _HEADINGS
        return result

    def placed(self, starts: Floats, ways: list[Floats]) -> Floats:
        """Boxes that hold these `ways` of the `origins`, if they begin in the boxes `starts`."""
        stack = np.stack(ways)
        way = np.stack([stack[:, 0].min(axis=0), stack[:, 1].max(axis=0)])
        cells = _cells(way[:, self.pose[:2]])
        given = np.empty((2, 6, starts.shape[2], cells.shape[2]))
        given[:, :3] = starts[:, self.pose, :, np.newaxis]
        given[:, 3:5] = cells[:, :, np.newaxis]
        given[:, 5] = way[:, self.pose[2], 0, np.newaxis, np.newaxis]
        pairs = given.reshape(2, 6, -1)
        result = np.repeat(way[:, :, :1], pairs.shape[2], axis=2)
        result[0, self.pose], result[1, self.pose] = self._moved(*pairs)
        return result


def _hull(boxes: Floats) -> Floats:
    return np.stack([boxes[0].min(axis=1), boxes[1].max(axis=1)])[:, :, np.newaxis]


def _cells(bounds: Floats) -> Floats:
    """Boxes that cover the polygon, from the bounds of (2 sides, x and y, headings)."""
    box = bounds[:, :, 0]
    if not np.isfinite(bounds).all():
        return box[:, :, np.newaxis]
    along = int(np.argmax(box[1] - box[0]))
    room = _ROUNDING * np.abs(bounds).max()
    cuts = _cut(widened(box[:, along]), _ALONG)
    # Each direction n says that lower <= n[along] a + n[across] b <= upper. Solve that for b.
    limits = bounds[:, :, 1:].reshape(2, 1, -1) + np.array([[[-room]], [[room]]])
    ends = (limits - cuts[:, np.newaxis] * _NORMALS[along]) / _NORMALS[1 - along]
    lower, upper = ends.min(axis=0), ends.max(axis=0)
    lower = np.maximum(np.minimum(lower[:-1], lower[1:]).max(axis=1), box[0, 1 - along])
    upper = np.minimum(np.maximum(upper[:-1], upper[1:]).min(axis=1), box[1, 1 - along])
    across = _cut(widened(np.sort([lower, upper], axis=0)), _ACROSS[:, np.newaxis])
    cells = np.empty((2, 2, len(_ACROSS) - 1, len(_ALONG) - 1))
    cells[0, along], cells[1, along] = cuts[:-1], cuts[1:]
    cells[0, 1 - along], cells[1, 1 - along] = across[:-1], across[1:]
    return cells.reshape(2, 2, -1)


def _cut(bounds: Floats, shares: Floats) -> Floats:
    return np.asarray(bounds[0] * (1 - shares) + bounds[1] * shares)


def _is_turned(graph: Graph, x: Expr, y: Expr, heading: Expr) -> bool:
    """Whether x = a cos - b sin and y = a sin + b cos, for some a and b without the heading."""
    cos, sin = graph.variable("the heading's cosine"), graph.variable("the heading's sine")
    known = {graph.call("cos", heading): cos, graph.call("sin", heading): sin}
    x, y = replaced(graph, x, known), replaced(graph, y, known)
    a, b = derivative(graph, x, cos), derivative(graph, y, cos)
    must_vanish = (
        graph.subtract(derivative(graph, y, sin), a),
        graph.add(derivative(graph, x, sin), b),
        at_zero(graph, x, (cos, sin)),
        at_zero(graph, y, (cos, sin)),
    )
    is_linear = not (a.variables | b.variables) & (
        cos.variables | sin.variables | heading.variables
    )
    return is_linear and all(term is graph.zero for term in must_vanish)
