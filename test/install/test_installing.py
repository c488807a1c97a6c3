"""Installing outside the checkout. pip takes its build tools from the package index."""

import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from support.data import CART, ROOT, needs
from support.ros import SECOND, executable, needs_ros


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """A repository of the files as they are now, committed or not."""
    if not (ROOT / ".git").exists():
        pytest.skip("this is no git checkout")
    folder = tmp_path_factory.mktemp("workspace") / "src/dd_estimator"
    for name in run("git", "-C", ROOT, "ls-files", "-co", "--exclude-standard").splitlines():
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(ROOT / name, folder / name)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init"], ["add", "."], ["commit", "--no-verify", "-m", "test"]):
        run("git", "-C", folder, *identity, *command)
    return folder


def colcon_build(workspace, package):
    command = [sys.executable, "-m", "colcon", "build", "--merge-install", "--paths", package]
    run(*command, "--cmake-args", f"-DPython3_EXECUTABLE={sys.executable}", cwd=workspace)
    return workspace / "install"


@needs("pip")
@pytest.mark.parametrize("way", ["wheel", "git"])
def test_pip_gives_the_command_and_the_examples(clone, tmp_path, way):
    pip, source = [sys.executable, "-m", "pip"], f"git+{clone.as_uri()}"
    if way == "wheel":
        run(*pip, "wheel", "--no-deps", "-w", tmp_path, source)
        [source] = tmp_path.glob("*.whl")
    run(*pip, "install", "--no-deps", "--target", tmp_path / "site", source)
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    command = [sys.executable, tmp_path / "site/bin/dd-estimator"]
    run(
        *command,
        "simulate",
        "rover",
        "--params",
        "rover",
        "--steps",
        20,
        "-o",
        "log.csv",
        **options,
    )
    assert "21 ok" in run(*command, "run", "rover", "log.csv", **options)
    assert str(tmp_path / "site") in run(*command, "check", "rover", **options)
    assert (tmp_path / "site/dd_estimator/shipped/msg/Sample.msg").is_file()


@needs_ros
def test_a_clone_configures_and_registers_its_tests(clone, tmp_path):
    run("cmake", "-S", clone, "-B", tmp_path, f"-DPython3_EXECUTABLE={sys.executable}")
    assert "Test #1: pytest" in run("ctest", "--show-only", cwd=tmp_path)


def copy_of_the_install(folder):
    """Our files of the colcon build that these tests run on, whose prefix may hold others too."""
    prefix = executable("estimator").parents[2]
    for file in prefix.rglob("*"):
        if "dd_estimator" in str(name := file.relative_to(prefix)) and file.is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(file, folder / name)
    return folder


@needs_ros
def test_a_colcon_build_runs_from_a_read_only_install(tmp_path, probe, monkeypatch):
    install = copy_of_the_install(tmp_path / "install")
    files = {path: path.stat().st_mode for path in install.rglob("*")}
    for path, mode in files.items():
        path.chmod(mode & ~(stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH))
    try:
        [packages] = install.rglob("*-packages")
        folders = {
            "AMENT_PREFIX_PATH": install,
            "PYTHONPATH": packages,
            "LD_LIBRARY_PATH": install / "lib",
        }
        for name, folder in folders.items():
            monkeypatch.setenv(name, f"{folder}:{os.environ.get(name, '')}")
        assert install in executable("estimator").parents
        probe.estimator("vdp_mu5")
        probe.send("measurement", SECOND, y1=0)
        assert probe.run_to(SECOND).status == "ok"
        # Root may write anywhere, and Python then leaves its bytecode.
        assert all("__pycache__" in path.parts for path in set(install.rglob("*")) - set(files))
    finally:
        for path, mode in files.items():
            path.chmod(mode)


@needs_ros
@needs("colcon_core")
def test_a_cpp_package_uses_our_messages(tmp_path, probe):
    install = colcon_build(tmp_path, ROOT / "examples/cpp_subscriber")
    assert (tmp_path / "build/cpp_subscriber/libdescribe.a").is_file()
    if not (subscriber := Path(install, "lib/cpp_subscriber/subscriber")).exists():
        pytest.skip("the headers compile; running the subscriber needs rclcpp")
    probe.estimator(CART)
    process = probe.start(subscriber)
    probe.until(lambda: "no guarantee: waiting" in probe.output(process))
    probe.send("measurement", SECOND, gap=1)
    probe.run_to(SECOND)
    assert probe.until(lambda: "x in [0.95, 1.05]" in probe.output(process))
