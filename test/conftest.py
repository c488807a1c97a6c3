import os

import pytest

from dd_estimator.cli.main import main

from support import selection
from support.data import CART


def pytest_configure(config):
    config.pluginmanager.register(selection)


def _own_domain():
    """Parallel workers count up from their parent's domain, so that they never hear each other."""
    worker = os.environ.get("PYTEST_XDIST_WORKER")
    number = int(worker.removeprefix("gw")) if worker else 0
    if first := os.environ.get("DD_DOMAIN_ID"):
        return int(first) + number
    return 50 + ((os.getppid() if worker else os.getpid()) + number) % 50


# ROS traffic stays on loopback, in a domain of its own.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_DOMAIN_ID"] = str(_own_domain())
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
