"""A track may be kept only on a map of the same place in the same frame."""

import math

import numpy as np
import pytest

from dd_estimator import Map
from dd_estimator.regions.alignment import misalignment


def hall():
    """40 by 6 m, so a shift along it leaves nearly every wall on a wall."""
    cells = np.pad(np.zeros((116, 796), int), 2, constant_values=100)
    cells[40:60, 100:700:100] = 100
    return cells


def test_a_map_that_has_grown_been_refurnished_or_been_resampled_is_the_same_place():
    old, refurnished = Map(hall(), 0.05), hall()
    refurnished[40:60, 200], refurnished[80:100, 300:330] = 0, 100
    for new in (
        Map(refurnished, 0.05),
        Map(np.pad(hall(), 100, constant_values=-1), 0.05, (-5, -5, 0)),
        Map(hall()[:, :300], 0.05),
        Map(hall()[::2, ::2], 0.1),
        Map(np.rot90(hall()), 0.05, (40, 0, math.pi / 2)),
    ):
        assert 0.05 <= misalignment(old, new) <= 0.2


@pytest.mark.parametrize("origin", [(0.2, 0, 0), (5, 0, 0), (0, 0.2, 0), (0, 0, 0.02), (1e5, 0, 0)])
def test_the_same_walls_elsewhere_are_not(origin):
    assert misalignment(Map(hall(), 0.05), Map(hall(), 0.05, origin)) is None


def test_nor_is_a_map_with_other_walls_or_none():
    rooms = np.zeros_like(hall())
    rooms[:, 50::100] = 100
    for cells in (rooms, 0 * rooms):
        assert misalignment(Map(hall(), 0.05), Map(cells, 0.05)) is None
