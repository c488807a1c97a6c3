"""Each allowance of the documented rule keeps a true pose that needs it."""

import numpy as np
import pytest

from dd_estimator import Observer, Pose, Scan

from support.building import grid_of, stock_model, walls_of

GRID, HERE = grid_of(walls_of(0, 0, 12, 3), (12, 3)), Pose(6.0, 1.5, 0.0)


def column(x, count):
    return np.column_stack([np.full(count, x), np.linspace(-1.2, 1.2, count)])


def is_kept(moved, stayed, *, by=0.15, people=0, walls=100):
    """Returns on the far wall have moved, and those on the near one have not.

    A pose that is `by` further on gains all of the first, and loses all of the second.
    """
    along = np.linspace(-3, 3, walls // 2)
    sides = [np.column_stack([along, np.full(len(along), y)]) for y in (-1.47, 1.52)]
    strays = np.column_stack([np.linspace(-4, 4, people), np.full(people, 0.6)])
    points = np.vstack([*sides, column(6.001 - by, moved), column(-5.951, stayed), strays])
    estimate = Observer(stock_model(GRID, HERE._replace(x=6.0 + by / 2))).correct(
        {"scan": Scan.of_points(points)}
    )
    assert estimate.status == "ok" and not estimate.location.reasons["scan"]
    return estimate.contains(HERE)


@pytest.mark.parametrize(
    ("most", "stayed", "more"),
    [
        pytest.param(8, 0, {}, id="eight returns"),
        pytest.param(8 + 3 * 6, 6, {}, id="three to one"),
        pytest.param(8 + 7, 0, {"by": 0.55}, id="a further rival"),
        pytest.param(8 + 16, 0, {"people": 105, "walls": 94}, id="a rival that explains little"),
    ],
)
def test_the_truth_stays_at_the_limit_and_goes_well_past_it(most, stayed, more):
    assert is_kept(most, stayed, **more)
    assert not is_kept(most + 12, stayed, **more)
