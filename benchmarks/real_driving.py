"""What the guard would have made of recorded drives, with its stock settings, and why."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dd_estimator import BoxGroup, Constraints, Status
from dd_estimator.logs.opening import open_log
from dd_estimator.logs.replay import Replay
from dd_estimator.parameters.adapting import adapted_model, located
from dd_estimator.parameters.file import read_parameters
from dd_estimator.parameters.settings import Settings
from dd_estimator.safety.rehearsal import DriveStep, Rehearsal, outcome

from .problems import SHARED, table

_BHAM = SHARED.parent / "more/bham"
_CAUSES = ("No estimate", "The set touches a wall", "No room to stop")


def _drives() -> Iterator[tuple[str, list[Path], dict[str, Any]]]:
    """The laser's constants are the defaults. The recordings keep those of their odometry."""
    for folder, bag in ((SHARED / "olin", "bag"), (_BHAM, "run.bag")):
        given = located(read_parameters(folder / "params.yaml"), folder)
        for name in ("wall_tolerance", "fit_margin", "least_fit"):
            del given[f"constants.{name}"]
        yield folder.name, [folder / bag], given
    pen = SHARED / "neato"
    yield "neato", sorted(pen.glob("*.bag")), {"maps.walls": str(pen / "mymap.yaml")}


def outcomes(bag: Path, given: dict[str, Any]) -> Counter[str]:
    """How many of the steps in motion had each outcome, and each cause of a stop.

    `exact` counts the stops that would remain if the set were only the best-fitting pose.
    """
    settings, counts = Settings(adapted_model("localization", given), given), Counter[str]()
    real, exact = Rehearsal(settings.model), Rehearsal(settings.model)
    walls, previous = Constraints(settings.model, {"walls": "clearance(walls) > 0"}), None
    for row in Replay(open_log(bag, settings), settings.observer(), settings.timing):
        estimate, place = row.result.estimate, row.result.estimate.location
        groups, odometry = estimate.groups, place.odometry if place else None
        moment = DriveStep(row.result.stamp, estimate.status, groups, odometry)
        if place and place.best:
            groups = (BoxGroup(place.boxes.states, *np.array([[place.best]] * 2)),)
        decision, if_exact = real.add(moment), exact.add(moment._replace(groups=groups))
        if decision and if_exact and previous:
            counts.update(["moving", outcome(decision)])
            counts["exact"] += not if_exact.fraction
            if not decision.fraction:
                has_room = walls.check(previous)["walls"].margin > 0
                counts[_CAUSES[(previous.status == Status.OK) + has_room]] += 1
        previous = estimate
    return counts


def report() -> None:
    rows, kinds = [], ("passed", "slowed", "escaping", "stopped", *_CAUSES, "exact")
    for name, bags, given in _drives():
        counts = sum((outcomes(bag, given) for bag in bags), Counter[str]())
        shares = [f"{counts[kind] / counts['moving']:.1%}" for kind in kinds]
        rows.append([name, counts["moving"], *shares])
    header = ["Drive", "Steps in motion", "Passed", "Slowed", "Escaping", "Stopped", *_CAUSES]
    table("Real driving, and why it is stopped", [*header, "Stopped at the best pose"], rows)
