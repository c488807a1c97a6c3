"""Interval operations for enclosing a function piece by piece."""

from __future__ import annotations

from ..compiler.jit import inline
from ..lanes import Lanes, greater, lesser, where
from ..rounding import HUGE, INF, Interval, down, up
from .arithmetic import multiply, subtract
from .centres import midpoint


@inline
def hull(a: Interval, b: Interval) -> Interval:
    return lesser(a[0], b[0]), greater(a[1], b[1])


@inline
def lower_end(a: Interval) -> Interval:
    """A point of the interval: its lower end, if that is finite."""
    end = where(a[0] > -HUGE, a[0], lesser(a[1], 0.0))
    return end, end


@inline
def upper_end(a: Interval) -> Interval:
    end = where(a[1] < HUGE, a[1], greater(a[0], 0.0))
    return end, end


@inline
def slope_for(a: Interval, over: Interval) -> Interval:
    """A finite point near a, as the slope of a line; 0 if either interval is unbounded."""
    middle = 0.5 * a[0] + 0.5 * a[1]
    point = where((abs(middle) < 1e100) & (over[1] - over[0] < 1e100), middle, 0.0)
    return point, point


@inline
def _least_between(first: Lanes, last: Lanes, rise: Interval) -> Lanes:
    fall, climb = lesser(rise[0], 0.0), greater(rise[1], 0.0)
    share = lesser(greater((first - last + climb) / (climb - fall), 0.0), 1.0)
    return lesser(down(first + down(fall * share)), down(last - up(climb * (1.0 - share))))


@inline
def between(first: Interval, last: Interval, rise: Interval) -> Interval:
    """A function over a piece, from its ends and from its slopes times the piece's length.

    Up to any point it stays above the steepest fall from the first end, and after that point
    above the steepest climb to the last. The best point is where those two lines meet.
    """
    lower = _least_between(first[0], last[0], rise)
    upper = -_least_between(-first[1], -last[1], (-rise[1], -rise[0]))
    bounded = rise[1] - rise[0] < HUGE
    return where(bounded, lower, -INF), where(bounded, upper, INF)


@inline
def provided(a: Interval, over: Interval) -> Interval:
    """a, which holds only if `over` is bounded; otherwise the whole line."""
    bounded = (over[0] > -HUGE) & (over[1] < HUGE)
    return where(bounded, a[0], -INF), where(bounded, a[1], INF)


@inline
def less_product(a: Interval, slope: Interval, b: Interval) -> Interval:
    """a - slope * b for a point slope. A slope of 0 leaves a, even if b is the whole line."""
    lower, upper = subtract(a, multiply(slope, b))
    return where(abs(slope[0]) > 0.0, lower, a[0]), where(abs(slope[0]) > 0.0, upper, a[1])


@inline
def join_if(a: Interval, b: Interval, condition: Interval) -> Interval:
    """The hull of a and b if `condition` is not empty; else a, which may be empty itself."""
    lower, upper = hull(a, b)
    return where(condition[0] <= condition[1], lower, a[0]), where(
        condition[0] <= condition[1], upper, a[1]
    )


@inline
def choose(margin: Interval, yes: Interval, no: Interval) -> Interval:
    lower, upper = hull(yes, no)
    lower, upper = where(margin[0] > 0.0, yes[0], lower), where(margin[0] > 0.0, yes[1], upper)
    return where(margin[1] < 0.0, no[0], lower), where(margin[1] < 0.0, no[1], upper)


@inline
def spike(a: Interval) -> Interval:
    """The slope of a jump at zero."""
    apart = (a[0] > 0.0) | (a[1] < 0.0)
    return where(apart, 0.0, -INF), where(apart, 0.0, INF)


@inline
def lower_half(a: Interval) -> Interval:
    return a[0], midpoint(a)[0]


@inline
def upper_half(a: Interval) -> Interval:
    return midpoint(a)[0], a[1]
