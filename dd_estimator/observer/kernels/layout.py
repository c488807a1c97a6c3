"""The arrays that the step kernel works on.

A whole estimate is one flat array: the hull's lower bounds, its upper bounds, each group's box
count, the steps until each may be re-paved, and then each group's boxes as a matrix (see
`interval.machine`). Under `outliers` a group has further rows after its states, which
`outliers.py` describes.
"""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...interval.compiler.jit import Floats, Ints

Record: TypeAlias = Any
Records: TypeAlias = NDArray[np.void]


def _record(integers: str, floats: str = "") -> np.dtype[np.void]:
    fields = [(name, "i8") for name in integers.split()] + [(name, "f8") for name in floats.split()]
    return np.dtype(fields, align=True)


SETTINGS = _record("tight max_sweeps split_bins prune_bins outliers reading_slot")
# States `first` to `first + states` of `Plan.members`; boxes at `offset`, in rows of `length`.
# The tapes predict the boxes, contract them by what always holds, and evaluate the slopes that
# `Plan.edges` lists.
GROUP = _record(
    "first states rows offset length budget predict predict_end settle settle_end "
    "slopes slopes_end edge edge_end"
)
MEMBER = _record("state angle", "scale")
EDGE = _record("source target")  # positions within the group
# A reading is of one of `rows` table rows, whose cells follow each other from `cell` on.
MEASUREMENT = _record("use use_end cell cell_end rows", "noise_lower noise_upper")
# How a measurement contracts one group: by the tape from `start` to `stop`. If it is nonlinear,
# the tape from `screen` to `start` first flags the boxes that the reading can cut at all.
USE = _record("group screen start stop kind")
ONE_STATE, LINEAR, NONLINEAR = range(3)
# A reading to apply to a group; `next` links the jobs of that group.
JOB = _record("reading measurement screen start stop kind next wrong", "lower upper")
NO_JOB = -1

# How a call moves: not at all, into the next step, or further within that step.
STAY, NEXT_STEP, FURTHER = range(3)
# What `advance` returns.
CONSISTENT, INCONSISTENT = 0, 1


class Given(NamedTuple):
    """The data of one step."""

    move: int
    input_lower: Floats  # per driver of the model; NaN for its range
    input_upper: Floats
    which: Ints  # per reading: its measurement
    lower: Floats
    upper: Floats


class Plan(NamedTuple):
    """What a model compiles to, apart from its code. The kernel only reads it."""

    settings: Records
    groups: Records
    members: Records
    edges: Records
    measurements: Records
    uses: Records
    cells: Floats  # the table rows of all measurements
    input_ranges: Floats


class Scratch(NamedTuple):
    """Room for a step to work in. Nothing in it carries over to the next step."""

    keys: Floats  # three rows, a column per box
    order: Ints  # four rows, likewise
    per_state: Floats  # two rows, a column per state of a group
    spare: Floats  # a second matrix of boxes
    flagged: Floats  # and one for the boxes that a reading can cut
    pieces: Floats  # for re-paving: the old boxes, then the cells, each stored in one piece
    pool: NDArray[np.int32]  # for re-paving: where the pieces of each cell start, in sets of lanes
    first_job: Ints
    jobs: Records
    at_readings: Floats  # (readings or 1, drivers, 2): the inputs at each reading, if it uses any
    either: Floats  # two more matrices of boxes, for a reading that may be of several rows
