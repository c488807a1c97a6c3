"""The paper's measures for any observer on a setting's logs."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from dd_estimator.interval.compiler.jit import Floats

from ..problems import Log
from .protocol import StateSet

DIRECTIONS = 3  # for the width, at each step: each costs a constrained zonotope two programs
_REPEAT_FOR = 0.1  # seconds on each log; the best run counts


class Score(NamedTuple):
    """Means over the steps after 0, and the number of those whose set lacks the truth."""

    seconds: float
    size: float
    width: float
    missed: int


def _run(observer: Any, log: Log) -> tuple[list[StateSet], float]:
    observer.correct(log.readings[0])
    start = time.process_time()
    sets = [observer.step(u, y) for u, y in zip(log.inputs, log.readings[1:], strict=False)]
    return sets, time.process_time() - start


def _directions(log: Log, seed: int) -> Floats:
    """New ones for each step, and the same for every observer."""
    shape = len(log.truth) - 1, DIRECTIONS, len(log.model.states)
    directions = np.random.default_rng(seed).normal(size=shape)
    return np.asarray(directions / np.linalg.norm(directions, axis=2, keepdims=True))


def _on_log(make: Callable[[Log], Any], log: Log, seed: int, quick: bool) -> Score:
    sets, seconds = _run(make(log), log)
    for _ in range(0 if quick else min(int(_REPEAT_FOR / max(seconds, 1e-6)), 20)):
        seconds = min(seconds, _run(make(log), log)[1])
    sizes = [np.exp(np.log(own.upper - own.lower).mean()) for own in sets]
    widths = [own.width(along) for own, along in zip(sets, _directions(log, seed), strict=True)]
    missed = (
        0 if quick else sum(not s.contains(x) for s, x in zip(sets, log.truth[1:], strict=True))
    )
    return Score(seconds / len(sets), float(np.mean(sizes)), float(np.mean(widths)), missed)


def score(make: Callable[[Log], Any], logs: Sequence[Log], quick: bool = False) -> Score | None:
    """None if the set diverges on any log. A quick score times one run, and counts no misses."""
    try:
        with np.errstate(over="raise", invalid="raise"):
            scores = [_on_log(make, log, seed, quick) for seed, log in enumerate(logs)]
    except (ArithmeticError, np.linalg.LinAlgError):
        return None
    seconds, size, width, _ = np.mean(scores, axis=0).tolist()
    return Score(seconds, size, width, sum(own.missed for own in scores))
