from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from dd_estimator import BoxGroup, Model, Pose
from dd_estimator.parameters.file import read_sections, values_for
from dd_estimator.parameters.table import GUARD, converted
from dd_estimator.safety.options import STOCK_OPTIONS
from dd_estimator.safety.rehearsal import DriveStep, Rehearsal, outcome


@pytest.mark.parametrize("every", [1, 5])
def test_a_recorded_drive_into_a_zone_is_passed_then_slowed_then_stopped(every):
    zones = {"zone": [[2, -9], [9, -9], [9, 9], [2, 9]]}
    rehearsal = Rehearsal(Model.load("differential", zones=zones, add_regions=True))
    outcomes = []
    for step in range(56):
        x = 0.04 * max(step - 10, 0)
        pose = np.array([[x, 0, 0]])
        groups = [BoxGroup(("x", "y", "theta"), pose - 0.01, pose + 0.01)]
        moment = DriveStep(step * 10**8, "ok", groups, Pose(7, 3 + x, np.pi / 2))
        decision = rehearsal.add(moment, decide=step % every == 0)
        assert (decision is None) == (step <= 10 or step % every > 0)
        outcomes += [outcome(decision)] if decision else []
    assert list(dict.fromkeys(outcomes)) == ["passed", "slowed", "stopped"]


def test_the_stock_options_are_those_of_the_launch_file():
    sections = read_sections(Path(__file__).parents[2] / "launch/localization.params.yaml")
    values = converted(GUARD, values_for(sections, "guard"))
    assert {name: values[name] for name in asdict(STOCK_OPTIONS)} == asdict(STOCK_OPTIONS)
