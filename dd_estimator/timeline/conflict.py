"""Finding the readings that made a step inconsistent, and how far off they are."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence

from ..model.model import Model
from ..text import listing

# Whether the step is consistent when the readings of these measurements are widened this much.
Attempt = Callable[[Mapping[int, float]], bool]

_IGNORED = 1e30  # a margin under which a reading says nothing
_TRIED_ALONE = 12  # with more measurements in a step than this, they are searched by halves
_MEASURED = 3  # culprits whose distance is looked for
_OCTAVES, _HALVINGS = 20, 11  # around the noise bound; that finds a distance to 2%
_AT_ONCE, _EVERY = 8, 50  # explanations in a row, and the steps after which one more is allowed


class Conflicts:
    """An explanation runs the step again some 15 to 50 times, so they are rationed."""

    def __init__(self, model: Model, has_horizon: bool = False) -> None:
        self._has_horizon = has_horizon  # which may find a conflict some steps after its cause
        self._model, self._credit, self._step = model, float(_AT_ONCE), 0

    def explain(self, step: int, measurements: Iterable[int], attempt: Attempt) -> str:
        """The cause in words. It is empty if there have been too many inconsistencies lately."""
        self._credit = min(self._credit + max(step - self._step, 0) / _EVERY, _AT_ONCE)
        self._step, indices = step, sorted(set(measurements))
        if self._credit < 1:
            return ""
        self._credit -= 1
        if not indices or not attempt(_ignoring(indices)):
            if self._model.pose_sensors:
                names = listing(self._model.pose_signal_names)
                return f"no pose agrees with {names}, or the set has left the ranges"
            if self._has_horizon:
                return (
                    "no reading of this step is the cause: earlier ones disagree with the model, "
                    "or the prediction has left the ranges or the invariants"
                )
            return "the prediction has left the ranges or the invariants, whatever is read"
        if len(indices) == 1:
            return self._distance(indices[0], indices, attempt)
        few = indices if len(indices) <= _TRIED_ALONE else []
        if alone := [index for index in few if attempt(_ignoring([index]))]:
            texts = [self._distance(index, [index], attempt) for index in alone[:_MEASURED]]
            return ", or ".join([*texts, *self._rest(alone)])
        culprits = _needed(indices, [], attempt)
        texts = [self._distance(index, culprits, attempt) for index in culprits[:_MEASURED]]
        return ", and ".join([*texts, *self._rest(culprits)])

    def _rest(self, culprits: Sequence[int]) -> list[str]:
        names = [self._model.measurement_names[index] for index in culprits[_MEASURED:]]
        return [f"likewise {listing(names)}"] if names else []

    def _distance(self, index: int, ignored: Sequence[int], attempt: Attempt) -> str:
        """The least widening under which it agrees with the prediction and the other readings."""
        item = self._model.measurements[index]
        width = item.noise[1] - item.noise[0]
        unit = width if 0 < width < math.inf else 1e-3
        low, high = unit * 2.0**-_OCTAVES, unit * 2.0**_OCTAVES
        for _ in range(_HALVINGS):
            middle = math.sqrt(low * high)
            agrees = attempt(_ignoring(ignored) | {index: middle})
            low, high = (low, middle) if agrees else (middle, high)
        if low == unit * 2.0**-_OCTAVES:
            return f"{item.name} is just beyond its noise bound"
        times = f" ({2 * low / width:.2g} times that bound)" if unit == width else ""
        return f"{item.name} is at least {low:.3g} beyond its noise bound{times}"


def _ignoring(indices: Iterable[int]) -> dict[int, float]:
    return dict.fromkeys(indices, _IGNORED)


def _needed(suspects: list[int], ignored: list[int], attempt: Attempt) -> list[int]:
    """Those of the suspects that must be ignored as well. Ignoring all of them is enough."""
    if ignored and attempt(_ignoring(ignored)):
        return []
    if len(suspects) == 1:
        return suspects
    first, second = suspects[: len(suspects) // 2], suspects[len(suspects) // 2 :]
    early = _needed(first, ignored + second, attempt)
    return early + _needed(second, ignored + early, attempt)


def aftermath(model: Model) -> str:
    """What the estimate rests on after an inconsistency, and what may prevent the next."""
    text = "The estimate is unverified until a reset."
    if model.can_restart:
        text = (
            "The estimate restarts from the ranges and believes the readings that follow: "
            "if those are wrong in the same way, it is `ok` and wrong."
        )
    if model.outliers:
        return f"{text} If more readings may be wrong, raise `outliers.at_most`."
    if model.measurements:
        return f"{text} If a reading may be wrong now and then, declare `outliers`."
    return text
