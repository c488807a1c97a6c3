"""`make bench-node`: vdp_mu5 at 1 kHz through the node, beside a bare rclpy relay.

Each sample is stamped with its step's time, and latency runs from the call that publishes it
to the arrival of the answer. The two take turns at being first.
"""

from __future__ import annotations

import argparse
import gc
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from ament_index_python import get_package_prefix
from rclpy.time import Time

from dd_estimator.examples import find_model
from dd_estimator.ros.common import message_type, queue
from dd_estimator.timeline.messages.fields import header_stamp

SAMPLE, HULL = (message_type(f"dd_estimator/msg/{name}") for name in ("Sample", "IntervalHull"))
PERIOD = 10**6
ROUTES = {"estimator": ("measurement", "hull", HULL), "relay": ("relay_in", "relay_out", SAMPLE)}


def relay() -> None:
    node = rclpy.create_node("relay")
    out = node.create_publisher(SAMPLE, "relay_out", queue(2000, reliable=True))
    node.create_subscription(SAMPLE, "relay_in", out.publish, queue(5000, reliable=False))
    rclpy.spin(node)


def readings() -> Iterator[list[float]]:
    """Written out, because the general simulation would take a third of each millisecond."""
    x1, x2, dt, draw = 0.5, 0.0, PERIOD / 1e9, random.Random(0).uniform
    while True:
        yield [x1 + draw(-0.2, 0.2)]
        x1, x2 = x1 + dt * x2, x2 + dt * (5 * (1 - x1**2) * x2 - x1)
        x1, x2 = x1 + draw(-0.001, 0.001), x2 + draw(-0.001, 0.001)


def megabytes(process: subprocess.Popen[bytes]) -> float:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.split("VmRSS:")[1].split()[0]) / 1024


class Route:
    def __init__(self, node: Any, name: str, steps: int) -> None:
        source, target, self._kind = ROUTES[name]
        self.publisher = node.create_publisher(SAMPLE, source, 1000)
        self.subscription = node.create_subscription(self._kind, target, lambda _: None, 5000)
        self.sent, self.heard = np.zeros((2, steps), np.int64)
        self.not_ok = 0

    def take(self, origin: int) -> None:
        """The middleware's own time of arrival counts, so polling adds nothing."""
        while taken := self.subscription.handle.take_message(self._kind, False):
            message, about = taken
            if 0 <= (step := ((header_stamp(message) or 0) - origin) // PERIOD) < len(self.heard):
                self.heard[step] = about["received_timestamp"]
                self.not_ok += getattr(message, "status", "ok") != "ok"


def measure(steps: int, processes: dict[str, subprocess.Popen[bytes]]) -> bool:
    node = rclpy.create_node("benchmark")
    routes = {name: Route(node, name, steps) for name in ROUTES}
    while not all(route.publisher.get_subscription_count() for route in routes.values()):
        if any(process.poll() is not None for process in processes.values()):
            sys.exit("a node has ended")
        time.sleep(0.1)
    gc.disable()
    origin, memory = time.time_ns() + 2 * 10**9, []
    for step, values in enumerate(islice(readings(), steps)):
        sample = SAMPLE(names=["y1"], values=values)
        sample.header.stamp = Time(nanoseconds=origin + step * PERIOD).to_msg()
        time.sleep(max(origin + step * PERIOD - time.time_ns(), 0) / 1e9)
        for route in list(routes.values())[:: 1 if step % 2 else -1]:
            route.sent[step] = time.time_ns()
            route.publisher.publish(sample)
        for route in routes.values() if step % 10 == 0 else ():
            route.take(origin)
        if (step + 1) % (steps // 10) == 0:
            memory.append([megabytes(processes[name]) for name in routes])
    time.sleep(1)
    print("| | Steps | Lost | Not ok | Median ms | 99% ms | MB after a tenth | MB at the end |")
    print("|" + " --- |" * 8)
    for (name, route), first, last in zip(routes.items(), memory[0], memory[-1], strict=True):
        route.take(origin)
        median, tail = np.percentile((route.heard - route.sent)[route.heard > 0], [50, 99]) / 1e6
        counts = f"{steps} | {(route.heard == 0).sum()} | {route.not_ok}"
        print(f"| {name} | {counts} | {median:.2f} | {tail:.2f} | {first:.1f} | {last:.1f} |")
    return bool(routes["estimator"].heard.all() and not routes["estimator"].not_ok)


def load(process: subprocess.Popen[bytes], seconds: int = 10) -> None:
    """The estimator's share of a core: with no samples, and then with ten a second."""

    def used() -> float:
        fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    node, shares = rclpy.create_node("benchmark"), []
    publisher = node.create_publisher(SAMPLE, "measurement", 10)
    while not publisher.get_subscription_count() and process.poll() is None:
        time.sleep(0.1)
    time.sleep(2)
    for sending in (False, True):
        before, origin = used(), time.time_ns()
        for stamp in range(origin, origin + seconds * 10**9, 10**8):
            time.sleep(max(stamp - time.time_ns(), 0) / 1e9)
            sample = SAMPLE(names=["y1"], values=[0.0])
            sample.header.stamp = Time(nanoseconds=stamp).to_msg()
            if sending:
                publisher.publish(sample)
        shares.append((used() - before) / seconds)
    print(f"CPU with no samples: {shares[0]:.1%} of a core; at 10 Hz: {shares[1]:.1%}\n")
    node.destroy_node()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--relay", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    rclpy.init(args=[])
    if options.relay:
        relay()
    estimator = Path(get_package_prefix("dd_estimator"), "lib/dd_estimator/estimator")
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "vdp_mu5.yaml")
        model.write_text(
            find_model("vdp_mu5").read_text().replace("period: 0.025", "period: 0.001")
        )
        arguments = ["--ros-args", "-p", f"model:={model}", "-p", "max_boxes:=251"]
        slow = Path(folder, "slow.yaml")
        slow.write_text(
            model.read_text().replace("period: 0.001", "period: 0.1").replace("mu: 5", "mu: 0.1")
        )
        with subprocess.Popen(
            [sys.executable, estimator, "--ros-args", "-p", f"model:={slow}"]
        ) as idle:
            try:
                load(idle)
            finally:
                idle.terminate()
        processes = {
            "estimator": subprocess.Popen([sys.executable, estimator, *arguments]),
            "relay": subprocess.Popen([sys.executable, __file__, "--relay"]),
        }
        try:
            return 0 if measure(1000 * options.seconds, processes) else 1
        finally:
            for process in processes.values():
                process.kill()


if __name__ == "__main__":
    sys.exit(main())
