import os
from importlib.util import find_spec

import pytest

from dd_estimator.cli.main import main

from support.data import CART

# rosdep has no key for mpmath, so `colcon test` may run without it.
if not find_spec("mpmath"):
    collect_ignore = [
        "interval/test_operations.py",
        "model/test_model_file.py",
        "observer/test_soundness.py",
        "model/test_flow.py",
    ]

# ROS traffic stays on loopback, in a domain of its own.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_DOMAIN_ID"] = os.environ.get("DD_DOMAIN_ID") or str(50 + os.getpid() % 50)
if os.environ.get("ROS_DISTRO") == "humble":  # it predates the discovery range
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
    os.environ.pop(name, None)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `dd-estimator` in a folder that holds cart.yaml; gives the exit code and the text."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cart.yaml").write_text(CART)

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return code, printed.out + printed.err

    return run


@pytest.fixture
def probe(tmp_path):
    """A real ROS node in the test's process, with a namespace of its own."""
    from support.ros import Probe

    with Probe(tmp_path) as node:
        yield node
