"""A pytest plugin: which tests CI repeats, and how a skipped test shows."""

import os
from pathlib import Path

import pytest

from support.ros import needs_ros

TESTS = Path(__file__).resolve().parents[1]
# Every other folder tests code that Numba compiles, and so does a new one until it is listed here.
NO_KERNELS = {"", "benchmarks", "cli", "formats", "install", "logs", "parameters"}
ROS = {"launch_tests", "ros"}


def folder_of(node):
    parts = Path(str(node.fspath)).resolve().relative_to(TESTS).parts
    return parts[0] if len(parts) > 1 else ""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark each test as `ros`, as `kernels` or as neither."""
    for item in items:
        uses_ros = "probe" in getattr(item, "fixturenames", ())
        if uses_ros or needs_ros.mark in item.iter_markers() or folder_of(item) in ROS:
            item.add_marker("ros")
        elif folder_of(item) not in NO_KERNELS:
            item.add_marker("kernels")


def _module(file, parent, **location):
    """launch_testing imports each file early, where one failed import would hide a whole folder."""
    if file.parent.name != "launch_tests":
        return pytest.Module.from_parent(parent, **location)


if hasattr(pytest, "version_tuple"):

    @pytest.hookimpl(tryfirst=True)
    def pytest_pycollect_makemodule(module_path, parent):
        return _module(module_path, parent, path=module_path)

else:  # pytest 6, as on Humble

    @pytest.hookimpl(tryfirst=True)
    def pytest_pycollect_makemodule(path, parent):
        return _module(Path(path), parent, fspath=path)


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report(collector):
    """rosdep has no key for mpmath, so `colcon test` may run without it."""
    report = (yield).get_result()
    if report.failed and "No module named 'mpmath'" in str(report.longrepr):
        reason = "mpmath is not installed, so these soundness tests did not run"
        report.outcome, report.longrepr = "skipped", (str(collector.fspath), 1, reason)
    _refuse_skip(collector, report)


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    _refuse_skip(item, (yield).get_result())


def _refuse_skip(node, report):
    """DD_MUST_RUN names the folders in which a skip is a failure."""
    if report.skipped and folder_of(node) in os.environ.get("DD_MUST_RUN", "").split():
        report.outcome = "failed"
        report.longrepr = f"DD_MUST_RUN forbids this skip: {report.longrepr}"
