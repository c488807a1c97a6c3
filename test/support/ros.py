"""A real node that talks to the nodes under test over DDS."""

import json
import os
import signal
import subprocess
import sys
import time
import uuid
from collections import defaultdict
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest

HAS_ROS = bool(find_spec("rclpy") and find_spec("dd_estimator.msg"))
needs_ros = pytest.mark.skipif(
    not HAS_ROS, reason="ROS 2 and our messages are not sourced: use make test"
)
PATIENCE = 240  # enough for a cold compile on a busy machine
SECOND = 10**9
TYPES = {
    **dict.fromkeys(("measurement", "input", "truth"), "dd_estimator/msg/Sample"),
    "hull": "dd_estimator/msg/IntervalHull",
    "boxes": "dd_estimator/msg/BoxCollection",
    "safety": "dd_estimator/msg/SafetyReport",
    "safe_times": "dd_estimator/msg/SafeTimes",
    "forecast": "visualization_msgs/msg/MarkerArray",
    "pose": "geometry_msgs/msg/PoseStamped",
    "markers": "visualization_msgs/msg/MarkerArray",
    "diagnostics": "diagnostic_msgs/msg/DiagnosticArray",
    "clock": "rosgraph_msgs/msg/Clock",
    "ready": "std_msgs/msg/Bool",
}
# Each test has a clock and diagnostics of its own.
REMAPPINGS = [("/clock", "clock"), ("/diagnostics", "diagnostics")]


def interface(name):
    package, folder, kind = name.split("/")
    return getattr(import_module(f"{package}.{folder}"), kind)


def stamp_of(message):
    return message.header.stamp.sec * SECOND + message.header.stamp.nanosec


def as_time(stamp):
    return interface("builtin_interfaces/msg/Time")(sec=stamp // SECOND, nanosec=stamp % SECOND)


def executable(name):
    from ament_index_python import get_package_prefix

    return Path(get_package_prefix("dd_estimator"), "lib/dd_estimator", name)


class Process(subprocess.Popen):
    """It remembers the signals that a test has sent, to tell those from a crash."""

    sent = ()

    def send_signal(self, number):
        if self.poll() is None:
            self.sent += (number,)
        super().send_signal(number)

    def check_for_crash(self):
        if (code := self.poll() or 0) < 0:
            assert -code in self.sent, f"a node has died of {signal.Signals(-code).name}"


class Probe:
    def __init__(self, folder=None, namespace=None):
        self.folder, self.namespace = folder, namespace or f"/t{uuid.uuid4().hex[:8]}"
        self.heard, self._publishers, self._processes = defaultdict(list), {}, {}
        self._clocks = {}

    def __enter__(self):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor

        self._context = rclpy.Context()
        self._context.init()
        self.node = rclpy.create_node("probe", namespace=self.namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self.node.create_timer(0.1, self._repeat_clocks)
        return self

    def __exit__(self, *_):
        for process in self._processes:
            process.terminate()  # a killed node leaves its shared memory behind
        for process in self._processes:
            with suppress(subprocess.TimeoutExpired):
                process.wait(10)
            process.kill()
            process.wait()
            print(self.output(process))
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()
        for process in self._processes:
            process.check_for_crash()

    def start(self, name, *arguments, environment=None, **parameters):
        """Run one of our nodes by name or a program by path, with a `/**:` parameter file."""
        program = [name] if isinstance(name, Path) else [sys.executable, executable(name)]
        file = self.folder / f"node{len(self._processes)}.yaml"
        file.write_text(
            json.dumps({"/**": {"ros__parameters": {"use_sim_time": False} | parameters}})
        )
        command = [*program, "--ros-args", "--params-file", file, *arguments]
        for old, new in [("__ns", self.namespace), *REMAPPINGS]:
            command += ["-r", f"{old}:={new}"]
        with file.with_suffix(".log").open("w") as log:
            process = Process(command, stdout=log, stderr=log, env=os.environ | (environment or {}))
        self._processes[process] = file.with_suffix(".log")
        return process

    def estimator(self, model, *arguments, **parameters):
        """Start an estimator on simulated time, and wait until it is ready and heard."""
        if "\n" in str(model):
            (self.folder / "model.yaml").write_text(model)
            model = "model.yaml"
        process = self.start(
            "estimator", *arguments, model=str(model), **{"use_sim_time": True} | parameters
        )
        self.connect()
        return process

    def connect(self):
        self.listen("ready", "hull", "diagnostics")
        self.until(lambda: all(self.heard[topic] for topic in ("ready", "hull", "diagnostics")))

    def connect_monitor(self):
        """Wait until a monitor is heard, and itself hears the estimator that has yet to start."""
        self.listen("safety")
        self.until(lambda: any("waiting" in report.detail for report in self.heard["safety"]))

    def output(self, process):
        return self._processes[process].read_text()

    def listen(self, *topics):
        from rclpy.qos import DurabilityPolicy, QoSProfile

        for topic in topics:
            qos, name = QoSProfile(depth=5000), topic.rpartition("/")[2]
            if name == "ready":
                qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
            self.node.create_subscription(
                interface(TYPES[name]), topic, self.heard[topic].append, qos
            )
        self.until(lambda: all(map(self.node.count_publishers, topics)))

    def publisher(self, topic, kind=None, qos=5000):
        if topic not in self._publishers:
            kind = kind or interface(TYPES[topic.rpartition("/")[2]])
            self._publishers[topic] = publisher = self.node.create_publisher(kind, topic, qos)
            self.until(publisher.get_subscription_count)
            self.pause(0.3)  # for the other side to match too
        return self._publishers[topic]

    def send(self, topic, stamp, **values):
        message = interface(TYPES["input"])(
            names=list(values), values=list(map(float, values.values()))
        )
        message.header.stamp = as_time(stamp)
        self.publisher(topic).publish(message)

    def set_clock(self, stamp, topic="clock"):
        publisher = self.publisher(topic)
        self._clocks[publisher] = interface(TYPES["clock"])(clock=as_time(stamp))
        publisher.publish(self._clocks[publisher])

    def _repeat_clocks(self):
        """As a paused simulator does: /clock is best effort, and a node may be discovered late."""
        for publisher, message in self._clocks.items():
            publisher.publish(message)

    def run_to(self, stamp, clock=None):
        """Move the clock on, and return the hull for this stamp."""
        seen = len(self.heard["hull"])
        self.pause(0.02)  # so that the clock does not overtake the samples
        self.set_clock(clock or stamp + 80 * 10**6)
        return self.until(
            lambda: next((h for h in self.heard["hull"][seen:] if stamp_of(h) == stamp), None)
        )

    def estimates(self, topic="hull"):
        return [message for message in self.heard[topic] if message.status != "waiting"]

    def diagnostic(self, ending):
        """The next status whose name ends so: its level, its text and its values."""
        seen = len(self.heard["diagnostics"])
        self.until(lambda: len(self.heard["diagnostics"]) > seen + 1)
        status = next(s for s in self.heard["diagnostics"][-1].status if s.name.endswith(ending))
        return ord(status.level), status.message, {pair.key: pair.value for pair in status.values}

    def call(self, service, kind, **fields):
        client = self.node.create_client(interface(kind), service)
        assert client.wait_for_service(PATIENCE)
        self.pause(0.3)
        future = client.call_async(interface(kind).Request(**fields))
        self.until(future.done)
        return future.result()

    def transition(self, label):
        wanted = interface("lifecycle_msgs/msg/Transition")(label=label)
        change = ("estimator/change_state", "lifecycle_msgs/srv/ChangeState")
        return self.call(*change, transition=wanted).success

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert time.monotonic() < deadline, "timed out"
            for process in self._processes:
                process.check_for_crash()
                assert (process.returncode or 0) <= 0, "a node has failed"
            self._executor.spin_once(timeout_sec=0.01)
        return result

    def pause(self, seconds):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end)
