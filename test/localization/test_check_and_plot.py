"""What `check` and `run --plot` make of a log with scans."""

from functools import cache

import numpy as np
import pytest

from dd_estimator.analysis.raster import raster
from dd_estimator.cli.check_pose import report
from dd_estimator.logs.recording import Recording
from dd_estimator.logs.replay import Replay
from dd_estimator.parameters.adapting import adapted_model
from dd_estimator.parameters.settings import Settings
from dd_estimator.timeline.samples import Sample

from support.corridor import IN_ROOM, MAP, corridor_model, drive

STEP = 10**8
NO_TURN_ERROR = {f"constants.radians_per_{by}": 0.001 for by in ("metre", "radian", "second")}


@cache
def moments():
    return drive(corridor_model(), 100, start=IN_ROOM)


def log(*, reference, late=0, change=lambda step, name, value: value):
    samples = []
    for step, (state, sensed) in enumerate(moments()):
        values = {"odom": sensed["odom"], "scan": sensed["scan"].scan()}
        if reference:
            values |= dict(zip(("true_x", "true_y", "true_theta"), state.tolist(), strict=True))
        for name, value in values.items():
            stamp = (step + late * (name == "scan")) * STEP
            samples.append(Sample(stamp, name, change(step, name, value), name))
    samples.sort(key=lambda sample: sample.stamp)
    return Recording("log", 0, samples[-1].stamp, samples)


def settings(given=()):
    given = {"maps.walls": str(MAP), **dict(given)}
    return Settings(adapted_model("localization", given), given)


@pytest.mark.parametrize("reference", [True, False])
def test_suggestions_mend_a_broken_bound_and_say_where_they_come_from(reference, capsys):
    assert report(settings(), log(reference=reference), {})[0] == []
    broken, suggested = report(settings(NO_TURN_ERROR), log(reference=reference), {})
    assert "the bound on the odometry's heading" in broken
    assert ("a lower bound" in capsys.readouterr().out) != reference
    assert len(suggested) == 9
    mended = settings(suggested)
    rows = list(Replay(log(reference=True), mended.observer(), mended.timing))
    assert all(row.result.estimate.status == "ok" for row in rows)
    assert all(row.result.estimate.contains(row.truth) for row in rows)


@pytest.mark.parametrize("reference", [True, False])
def test_late_scans_get_a_shift(reference, capsys):
    suggested = report(settings(), log(reference=reference, late=2), {})[1]
    assert suggested["signals.scan.shift"] == pytest.approx([-0.2, -0.2], abs=0.03)
    assert ("odom may as well be to blame" in capsys.readouterr().out) != reference


def test_a_scan_from_beside_the_truth_breaks_the_margin():
    def swap(step, name, value):
        return moments()[72][1]["scan"].scan() if (step, name) == (80, "scan") else value

    assert "fit_margin" in report(settings(), log(reference=True, change=swap), {})[0]


def test_a_jump_of_the_odometry_is_left_out(capsys):
    def restart(step, name, value):
        return moments()[50][1]["odom"].to(value) if name == "odom" and step >= 50 else value

    broken, suggested = report(settings(), log(reference=True, change=restart), {})
    assert not broken and suggested["constants.max_speed"] == 1
    assert "jumps 1 times" in capsys.readouterr().out


def test_a_raster_covers_its_boxes_and_little_more():
    lower = np.array([[-3.3, 0.1], [2.0, 1.0]])
    squares = raster(lower, lower + np.array([[0.2, 0.5], [1.0, 0.0]]), 100, 0.01)
    for own in (squares, squares.coarser()):
        for point in ([-3.3, 0.1], [-3.1, 0.6], [2.0, 1.0], [2.5, 1.0], [3.0, 1.0]):
            assert np.abs(own.centres - point).max(axis=1).min() <= own.size / 2
    assert squares.covered.sum() * squares.size**2 < 0.5


def test_a_plot_shows_the_map(command):
    pytest.importorskip("rosbags"), pytest.importorskip("matplotlib")
    from PIL import Image

    given = ("localization", "--params", "localization")
    command("simulate", *given, "--steps", 10, "-o", "log.mcap")
    assert command("run", *given, "log.mcap", "--plot", "sets.png")[0] == 0
    pixels = np.asarray(Image.open("sets.png").convert("RGB"))
    assert (pixels == 225).all(axis=2).mean() > 0.02  # the grey of unknown space


def test_the_command_writes_constants_that_mend_a_broken_bound(command):
    pytest.importorskip("rosbags")
    given = ("localization", "--params", "localization")
    command("simulate", *given, "--steps", 100, "-o", "log.mcap")
    wrong = [f"-p{name}={value}" for name, value in NO_TURN_ERROR.items()]
    code, printed = command("check", *given, "log.mcap", *wrong, "-o", "fitted.yaml")
    assert code == 1 and "the bound on the odometry's heading" in printed
    assert command("run", "fitted.yaml", "log.mcap")[0] == 0
