"""`dd-estimator tune`."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Callable
from functools import cache

from ..errors import require
from ..logs.replay import Replay
from ..text import aligned
from .excerpt import Excerpt
from .loading import load_log, load_settings

_OUT_OF_TIME = 1e6  # a cost above that of any budget which meets the limit


def main(options: Namespace) -> int:
    require("optuna", extra="tune")
    settings = load_settings(options)
    excerpt = Excerpt(settings, options.steps)
    for row in Replay(load_log(options, settings), settings.observer(1), settings.timing):
        excerpt.add(row)
        if excerpt.full:
            break

    @cache
    def measure(boxes: int) -> tuple[float, float]:
        """Milliseconds per step, from the quicker of two runs, and the mean size."""
        runs = [excerpt.trial(boxes) for _ in range(2)]
        sizes = runs[0].sizes[1:] if len(runs[0].sizes) > 1 else runs[0].sizes
        return 1e3 * min(run.step_time for run in runs), float(sizes.mean())

    most_time, least_size = measure(options.up_to)
    if not 0 < least_size < math.inf:
        print(f"With {options.up_to} boxes the hull has the size {least_size}: nothing to tune.")
        return 1

    def cost(boxes: int) -> float:
        time, size = measure(boxes)
        looseness = min(size / least_size, _OUT_OF_TIME)
        if options.step_time is None:
            return float(
                options.time_weight * time / most_time + (1 - options.time_weight) * looseness
            )
        return looseness if time <= options.step_time else _OUT_OF_TIME * (1 + time)

    tried = _search(cost, options.up_to, options.trials)
    best = min(tried, key=lambda boxes: (round(cost(boxes), 4), boxes))
    rows = [(boxes, *measure(boxes), "<- chosen" * (boxes == best)) for boxes in tried]
    print(f"Over {len(excerpt.sizes)} steps on this machine:")
    print(aligned([("max_boxes", "ms/step", "size", ""), *rows]))
    if cost(best) > _OUT_OF_TIME:
        print(f"No budget runs in {options.step_time:g} ms per step.")
        return 1
    print("\n/**:\n  ros__parameters:")
    print(f"    max_boxes: {best}\n    strategy: {settings.values['strategy']}")
    return 0


def _search(cost: Callable[[int], float], most: int, trials: int) -> list[int]:
    """The budgets that Bayesian optimisation tries, both ends included."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(n_startup_trials=8, seed=0))
    for boxes in (1, most, *(round(most ** (k / 6)) for k in range(1, 6))):
        study.enqueue_trial({"max_boxes": boxes})
    study.optimize(lambda trial: cost(trial.suggest_int("max_boxes", 1, most, log=True)), trials)
    return sorted({trial.params["max_boxes"] for trial in study.trials if trial.params})
