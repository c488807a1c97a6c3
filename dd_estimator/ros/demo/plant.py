"""A simulated plant: it publishes readings, inputs and the truth, in step with the clock."""

from __future__ import annotations

import array
import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from rclpy.node import Node
from rclpy.time import Time
from std_msgs.msg import Bool, Header

from ...errors import InputError
from ...interval.compiler.jit import Floats
from ...parameters.table import GUARD, PLANT, converted
from ...sensors.pose import Pose
from ...simulation import Simulation
from ...simulation.messages import RobotMessages
from ...simulation.robot import COMMANDS
from ...timeline.messages.sources import SAMPLE_TYPE
from ...timeline.messages.tree import TF_TYPE
from ...timeline.timing import SECOND, Grid
from ..common import (
    LATCHED,
    build,
    describe,
    given_parameters,
    load_model,
    message_type,
    node_options,
    refuse_changes,
    steady_timer,
    warn_of_unknown,
)
from ..safety.twists import Twists

_DISCOVERY = SECOND // 2  # for the estimator to learn of our publishers too
_CATCH_UP = 100
_ROBOT_FIELDS = dict(zip(COMMANDS, ("linear.x", "angular.z"), strict=True))


class Plant(Node):
    """It starts once an estimator is ready, so that the initial box holds at the first sample.

    With `commands`, its driver's wishes go through a guard. Without, a robot with odometry drives
    itself until the first message on cmd_vel.
    """

    def __init__(self) -> None:
        super().__init__("plant", **node_options())
        warn_of_unknown(self)
        describe(self, PLANT)
        refuse_changes(self)
        given = given_parameters(self)
        values = converted(PLANT, given)
        self._model = model = load_model(values["model"], self)
        self._twists = Twists(given)
        self._obeys = bool(self._twists.fields and values["guarded"])
        if model.odometry and not set(COMMANDS) & set(model.input_names):
            own = {n: x for n, x in self._twists.fields.items() if n in model.input_names}
            self._twists.fields = own | _ROBOT_FIELDS
        self._simulation = Simulation.from_parameters(self._model, given)
        self._moments = iter(self._simulation)
        self._command: tuple[int, dict[str, float]] = (0, {})  # when it came
        self._command_time = converted(GUARD, given)["command_time"] * SECOND
        self._driver = None
        if self._obeys:
            self._driver = self.create_publisher(self._twists.type, "cmd_vel_in", 10)
        if self._obeys or (model.odometry and self._twists.fields):
            self.create_subscription(self._twists.type, "cmd_vel", self._on_command, 1)
        self._grid: Grid | None = None
        self._step, self._ready = 0, False
        self._topics = {
            name: self.create_publisher(message_type(SAMPLE_TYPE), name, 1000)
            for name in ("truth", "input", "measurement")
        }
        for signal in model.pose_signals:
            kind = message_type(signal.message_type)
            self._topics[signal.name] = self.create_publisher(kind, signal.name, 100)
        self._messages = RobotMessages(build, lambda own: array.array("f", own.tobytes()))
        self._tf = None
        with suppress(InputError):  # only RViz and Nav2 need it, and the wheels lack its type
            self._tf = model.odometry and self.create_publisher(message_type(TF_TYPE), "/tf", 100)
        self.create_subscription(Bool, "ready", self._on_ready, LATCHED)
        steady_timer(self, min(max(self._model.period / 4, 1e-3), 5e-3), self._tick)

    def _on_ready(self, message: Any) -> None:
        self._ready |= message.data

    def _on_command(self, message: Any) -> None:
        self._command = self.get_clock().now().nanoseconds, self._twists.read(message)
        self._obeys = True

    def _tick(self) -> None:
        now, model = self.get_clock().now().nanoseconds, self._model
        if not self._grid and self._ready and now:
            self._grid = Grid(model, now + _DISCOVERY)
        for _ in range(_CATCH_UP):
            if not self._grid or (stamp := self._grid.stamp(self._step)) > now:
                return
            if self._obeys:  # like a base, it stops when its command would run out
                came, command = self._command
                stands = self._grid.stamp(self._step + 1) <= came + self._command_time
                self._simulation.commands = (
                    command if stands else dict.fromkeys(self._twists.fields, 0.0)
                )
            moment, self._step = next(self._moments), self._step + 1
            if self._driver:
                wish = dict.fromkeys(self._twists.fields, 0.0) | self._simulation.wishes(
                    moment.state, self._step - 1
                )
                self._driver.publish(self._twists.write(wish, Time(nanoseconds=stamp)))
            self._publish("truth", stamp, model.state_names, moment.state)
            self._publish("input", stamp, model.input_names, moment.inputs)
            self._publish("measurement", stamp, model.measurement_names, moment.readings)
            self._publish_robot(stamp)

    def _publish_robot(self, stamp: int) -> None:
        for topic, message in self._messages.of_last_moment(self._simulation, stamp):
            self._topics[topic].publish(message)
        for value in self._simulation.sensed.values():
            if self._tf and isinstance(value, Pose):
                self._tf.publish(self._messages.transforms(stamp, value))

    def _publish(self, topic: str, stamp: int, names: Sequence[str], values: Floats) -> None:
        known = {n: x for n, x in zip(names, values.tolist(), strict=True) if not math.isnan(x)}
        if known:
            header = Header(stamp=Time(nanoseconds=stamp).to_msg())
            sample = build(
                SAMPLE_TYPE, header=header, names=list(known), values=list(known.values())
            )
            self._topics[topic].publish(sample)


create = Plant
