"""Running a node as a process. rclpy is imported late, so signals are handled from the start."""

from __future__ import annotations

import os
import signal
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from ..errors import InputError

BAD_INPUT = 2  # the exit code of a node that refuses its parameters or its model
_GRACE = 2  # seconds that a busy node has to finish after a signal
_MODULES = {
    "estimator": "estimator.node",
    **{name: f"safety.{name}" for name in ("guard", "monitor")},
    **{name: f"demo.{name}" for name in ("plant", "scoreboard")},
}


class _Stop:
    """SIGINT and SIGTERM end the process with status 0, however often they come."""

    def __init__(self) -> None:
        self.spinning = self.requested = False
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGALRM):
            signal.signal(number, self._handle)

    def _handle(self, number: int, _frame: object) -> None:
        if not self.spinning or number == signal.SIGALRM:
            os._exit(0)
        if not self.requested:
            self.requested = True
            signal.alarm(_GRACE)


def _find_room_for_logs() -> None:
    """rcl does not start without a log folder, as for a user who has no home."""
    folder = Path(os.environ.get("ROS_HOME") or os.path.expanduser("~/.ros"), "log")
    if not os.environ.get("ROS_LOG_DIR"):
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            os.environ["ROS_LOG_DIR"] = tempfile.mkdtemp(prefix="ros_log_")


def run_node(module: str) -> int:
    """Spin what `create()` in that module gives, until a signal or until it has an `exit_code`."""
    stop = _Stop()
    _find_room_for_logs()
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        hint = "In a list, write all numbers alike, and quote names such as y, n and on."
        print(f"{module}: {error}\n{hint}", file=sys.stderr)
        return BAD_INPUT
    try:
        node = import_module(f".{_MODULES.get(module, module)}", __package__).create()
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        stop.spinning = True
        while not stop.requested and getattr(node, "exit_code", None) is None:
            executor.spin_once()  # every node has a timer, so this returns
        code = node.finish() if hasattr(node, "finish") else 0
        node.destroy_node()
        return int(code)
    except InputError as error:
        rclpy.logging.get_logger(module).fatal(str(error))
        return BAD_INPUT
    finally:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGALRM):
            signal.signal(number, signal.SIG_IGN)
        rclpy.try_shutdown()
