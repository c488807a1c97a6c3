"""What a released program imports is still there, and takes the same arguments."""

import inspect
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

from dd_estimator import Model
from dd_estimator.parameters.adapting import adapted_model, located
from dd_estimator.parameters.file import read_parameters
from dd_estimator.parameters.settings import Settings

from support.ros import needs_ros

FOLDER = Path(__file__).parent


def takes(function, arguments):
    """Whether the shortest and the longest released call still bind, in the same order."""
    signature = inspect.signature(function)
    signature = signature.replace(
        parameters=[own for own in signature.parameters.values() if own.name != "self"]
    )
    by_place, _, by_name = " ".join(arguments).replace("()", "").partition("*")
    by_place, by_name = by_place.replace("=", "").split(), by_name.replace("=", "").split()
    try:
        signature.bind(**{own: None for own in arguments if own.isidentifier()})
        signature.bind(*by_place, **dict.fromkeys(by_name))
    except TypeError:
        return False
    return list(signature.parameters)[: len(by_place)] == by_place


@pytest.mark.parametrize("of_ros", [False, pytest.param(True, marks=needs_ros)])
@pytest.mark.parametrize("release", ["v1", "v2", "v3"])
def test_every_released_name_is_at_its_old_path(release, of_ros):
    broken = []
    for line in (FOLDER / release / "names.txt").read_text().splitlines():
        module, name, *arguments = line.split()
        if module.startswith("dd_estimator.ros") != of_ros:
            continue
        try:
            found = reduce(getattr, name.split("."), import_module(module))
        except AttributeError:
            broken.append(line)
        except ModuleNotFoundError as error:
            assert not error.name.startswith("dd_estimator"), line  # an extra may be absent
        else:
            if arguments and not takes(found, arguments):
                broken.append(line)
    assert broken == []


@pytest.mark.parametrize(
    "function, kept",
    [
        (lambda a, b=1, *, c=2: 0, True),
        (lambda a=0, b=1, new=3, c=2: 0, True),
        (lambda a, new=3, b=1, *, c=2: 0, False),
        (lambda a, b, *, c=2: 0, False),
        (lambda a, b=1, *, new, c=2: 0, False),
        (lambda a, b=1: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
    ],
)
def test_a_changed_signature_is_noticed(function, kept):
    assert takes(function, ["a", "b=", "*", "c="]) == kept


def test_an_old_path_gives_the_same_module():
    from dd_estimator.model import parser

    assert parser is import_module("dd_estimator.model.file.parser")


def test_files_of_version_2_open_whole():
    given = read_parameters(FOLDER / "v2/guarded.params.yaml")
    assert not Settings(Model.load(FOLDER / "v2/guarded.yaml"), given).unknown
    assert Model.load(FOLDER / "v2/battery.yaml").is_continuous


def test_files_of_version_3_open_whole():
    """Commit 549c873 shipped them as they are here. They must never be renewed."""
    given = located(read_parameters(FOLDER / "v3/keep_out.params.yaml"), FOLDER / "v3")
    model = adapted_model(FOLDER / "v3" / given["model"], given)
    assert not Settings(model, given).unknown
    assert model.pose_signal_names == ("scan", "odom") and model.odometry.metres_per_metre >= 0.15
    assert model.scans[0].map is model.maps["walls"] and len(model.zones["keep_out"]) == 5
    assert model.footprint.radius == pytest.approx(0.175)
