"""Tune the rivals on each setting, and record the choices in tuning.json.

python -m benchmarks.rivals.tuning [RIVAL...]
"""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Callable
from pathlib import Path

from ..problems import SETTINGS, Log, logs
from .catalogue import METHODS, Tuning
from .protocol import Rival
from .scoring import Score, score

_RECORD = Path(__file__).with_name("tuning.json")
_NEAR = 1.02  # a tuning this near to the tightest wins if it is faster


def default_logs(setting: str) -> list[Log]:
    """All five of Van der Pol, but only the first of the tanks: each takes half a minute."""
    return logs(setting)[: 1 if setting.startswith("tank") else None]


def maker(rival: str, tuning: Tuning) -> Callable[[Log], Rival]:
    return lambda log: METHODS[rival].make(log.model, **tuning)


def recorded() -> dict[str, dict[str, Tuning | None]]:
    """By rival and setting. None where every tuning diverged."""
    return dict(json.loads(_RECORD.read_text()))


def best_of(scores: list[Score | None]) -> int | None:
    """The fastest of those that are nearly tightest, by the geometric mean of size and width."""
    finished = {at: own for at, own in enumerate(scores) if own}
    looseness = {at: math.sqrt(own.size * own.width) for at, own in finished.items()}
    near = [at for at in finished if looseness[at] <= _NEAR * min(looseness.values())]
    return min(near, key=lambda at: finished[at].seconds, default=None)


def _tuned(rival: str, setting: str) -> Tuning | None:
    method, scores = METHODS[rival], []
    candidates = method.for_tanks if setting.startswith("tank") else method.for_van_der_pol
    for tuning in candidates:
        scores.append(score(maker(rival, tuning), default_logs(setting), quick=True))
        shown = [f"{value:.3g}" for value in scores[-1][:3]] if scores[-1] else ["diverges"]
        print(rival, setting, tuning, *shown, flush=True)
    best = best_of(scores)
    return None if best is None else candidates[best]


def main(rivals: list[str]) -> None:
    if unknown := set(rivals) - set(METHODS):
        sys.exit(f"No such rival: {', '.join(unknown)}. There are {', '.join(METHODS)}.")
    choices = recorded()
    for rival in rivals or METHODS:
        choices[rival] = {setting: _tuned(rival, setting) for setting in SETTINGS}
        blocks = [
            f'  "{name}": {{\n'
            + ",\n".join(f'    "{setting}": {json.dumps(own[setting])}' for setting in own)
            + "\n  }"
            for name, own in choices.items()
        ]
        _RECORD.write_text("{\n" + ",\n".join(blocks) + "\n}\n")


if __name__ == "__main__":
    main(sys.argv[1:])
