"""The examples in the docs run, and their tables agree with the code."""

import re
import shlex
from pathlib import Path

import pytest

from dd_estimator import Constraints, __version__
from dd_estimator.examples import find_model
from dd_estimator.parameters.adapting import adapted_model, located
from dd_estimator.parameters.file import read_parameters
from dd_estimator.parameters.settings import Settings
from dd_estimator.parameters.table import CONSTRAINT, ESTIMATOR, GUARD, PLANT, SIGNAL, under

from support.data import ROOT, needs
from support.ros import SECOND, as_time, interface, needs_ros

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(yaml|sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# The recipes need a bag, and have tests of their own.
RUNNABLE = [p for p in PAGES if BLOCK.search(p.read_text("utf-8")) and p.stem != "recipes"]


def write_files(page, folder):
    """A YAML block starts with its file's name."""
    for language, text in BLOCK.findall(page.read_text("utf-8")):
        if language == "yaml":
            (folder / text.splitlines()[0].removeprefix("# ")).write_text(text)


@needs("rosbags")
@needs("matplotlib")
@needs("optuna")
@pytest.mark.parametrize("page", RUNNABLE, ids=lambda p: p.name)
def test_the_examples_run(page, command):
    write_files(page, Path())
    for language, text in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(text, {})
        for line in text.splitlines() if language == "sh" else ():
            program, *arguments = shlex.split(line, comments=True)
            code, printed = command(*arguments)
            assert (program, code) == ("dd-estimator", 0), printed


@needs_ros
def test_the_tutorial_ends_with_a_safe_tank(probe):
    write_files(ROOT / "docs/your-system.md", probe.folder)
    own = [
        "--params-file",
        probe.folder / "tank.params.yaml",
        "-r",
        "/level:=level",
        "-r",
        "/pump:=pump",
    ]
    probe.start("monitor", *own, use_sim_time=True, max_age=100)
    probe.estimator("tank.yaml", *own)
    probe.connect_monitor()
    reading = interface("sensor_msgs/msg/Range")(range=1.0)
    reading.header.stamp = as_time(SECOND)
    probe.publisher("level", type(reading)).publish(reading)
    probe.run_to(SECOND)
    assert probe.until(lambda: probe.heard["safety"][-1].safe)


@pytest.mark.parametrize("file", sorted(ROOT.glob("config/*.params.yaml")), ids=lambda p: p.name)
def test_a_shipped_parameter_file_is_understood(file):
    given = located(read_parameters(file), file.parent)
    model = adapted_model(find_model(given["model"], [file.parent]), given)
    assert not Settings(model, given).unknown
    conditions = under("constraints", CONSTRAINT, given)
    assert Constraints(model, conditions).unknown().keys() >= conditions.keys()


def test_every_parameter_is_on_the_page():
    nodes = [page for page in PAGES if page.stem in ("ros", "safety", "localization")]
    page = "".join(own.read_text("utf-8") for own in nodes)
    assert [name for name in (*ESTIMATOR, *SIGNAL, *GUARD, *PLANT) if f"`{name}`" not in page] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_package_has_one_version():
    assert f"<version>{__version__}</version>" in (ROOT / "package.xml").read_text()
