"""What a released program imports is still there, and takes its arguments in the same order."""

import inspect
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

from dd_estimator import Model
from dd_estimator.parameters.file import read_parameters
from dd_estimator.parameters.settings import Settings

from support.ros import needs_ros

FOLDER = Path(__file__).parent


@pytest.mark.parametrize("of_ros", [False, pytest.param(True, marks=needs_ros)])
@pytest.mark.parametrize("release", ["v1", "v2"])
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
            now = inspect.signature(found).parameters if arguments else ()
            if [own for own in now if own != "self"][: len(arguments)] != arguments:
                broken.append(line)
    assert broken == []


def test_an_old_path_gives_the_same_module():
    from dd_estimator.model import parser

    assert parser is import_module("dd_estimator.model.file.parser")


def test_files_of_version_2_open_whole():
    given = read_parameters(FOLDER / "v2/guarded.params.yaml")
    assert not Settings(Model.load(FOLDER / "v2/guarded.yaml"), given).unknown
    assert Model.load(FOLDER / "v2/battery.yaml").is_continuous
