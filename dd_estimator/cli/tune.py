"""`dd-estimator tune`."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Callable
from functools import cache
from typing import Any

from tqdm import tqdm

from ..errors import require
from ..logs.replay import Replay
from ..observer.horizon.choice import automatic_horizon
from ..parameters.settings import Settings
from ..text import aligned
from .excerpt import Excerpt
from .loading import load_log, load_settings
from .options import take_parameter_file

_OUT_OF_TIME = 1e6  # a cost above that of any budget which meets the limit
_CHEAP_STATES = 8  # up to this many, a horizon is tried even where it is not the default
_Choice = tuple[int, int]  # boxes and horizon


def main(options: Namespace) -> int:
    require("optuna", extra="tune")
    take_parameter_file(options)
    settings = load_settings(options)
    excerpt, observer = Excerpt(settings, options.steps), settings.observer(1, horizon=0)
    for row in Replay(load_log(options, settings), observer, settings.timing, settings.from_ranges):
        excerpt.add(row)
        if excerpt.full:
            break
    horizons = _horizons(settings)
    progress = tqdm(desc="tuning", unit=" trials", leave=False, disable=None)

    @cache
    def measure(choice: _Choice) -> tuple[float, float]:
        """Milliseconds per step, from the quicker of two runs, and the mean size."""
        runs = [excerpt.trial(*choice) for _ in range(2)]
        sizes = runs[0].sizes[1:] if len(runs[0].sizes) > 1 else runs[0].sizes
        progress.update()
        return 1e3 * min(run.step_time for run in runs), float(sizes.mean())

    most_time, least_size = measure((options.up_to, horizons[-1]))
    if not 0 < least_size < math.inf:
        print(f"With {options.up_to} boxes the hull has the size {least_size}: nothing to tune.")
        return 1

    def cost(choice: _Choice) -> float:
        time, size = measure(choice)
        looseness = min(size / least_size, _OUT_OF_TIME) if size < math.inf else _OUT_OF_TIME
        if options.step_time is None:
            weight = float(options.time_weight)
            return weight * time / most_time + (1 - weight) * looseness
        return looseness if time <= options.step_time else _OUT_OF_TIME * (1 + time)

    with progress:
        tried = _search(cost, options.up_to, horizons, options.trials)
    best = min(tried, key=lambda choice: (round(cost(choice), 4), choice))
    rows = [(*choice, *measure(choice), "<- chosen" * (choice == best)) for choice in tried]
    print(f"Over {len(excerpt.sizes)} steps on this machine:")
    print(aligned([("max_boxes", "horizon", "ms/step", "size", ""), *rows]))
    if cost(best) > _OUT_OF_TIME:
        print(f"No budget runs in {options.step_time:g} ms per step.")
        return 1
    print("\n/**:\n  ros__parameters:")
    print(f"    max_boxes: {best[0]}\n    horizon: {best[1]}")
    print(f"    strategy: {settings.values['strategy']}")
    return 0


def _horizons(settings: Settings) -> list[int]:
    """The lengths to try: only the one that is given, if one is."""
    model = settings.model
    if settings.values["strategy"] != "tight" or settings.values["horizon"] >= 0:
        return [settings.observer(1).horizon]
    if automatic_horizon(model) or 1 < len(model.states) <= _CHEAP_STATES:
        return [0, 25, 50, 100, 200, 400]
    return [0]


def _search(
    cost: Callable[[_Choice], float], most: int, horizons: list[int], trials: int
) -> list[_Choice]:
    """The choices that Bayesian optimisation tries, the cheapest and the dearest included."""
    import optuna

    def choice(trial: Any) -> _Choice:
        boxes = trial.suggest_int("max_boxes", 1, most, log=True)
        return boxes, horizons[trial.suggest_int("horizon", 0, len(horizons) - 1)]

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(n_startup_trials=8, seed=0))
    for boxes, length in ((0, 0), (6, 6), (2, 5), (4, 0), (1, 3), (3, 2), (5, 4)):
        place = {"max_boxes": round(most ** (boxes / 6)), "horizon": length * len(horizons) // 7}
        study.enqueue_trial(place)
    study.optimize(lambda trial: cost(choice(trial)), trials)
    found = (trial.params for trial in study.trials if trial.params)
    return sorted({(own["max_boxes"], horizons[own["horizon"]]) for own in found})
