"""Stepping a model's equations, with random inputs, disturbances and noise."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator, Mapping
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, ModelError
from ..interval.compiler.jit import Floats
from ..model.evaluator import Evaluator, MeasurementEvaluator, wrapped
from ..model.file.parser import parse
from ..model.invariants import Invariants
from ..model.model import Model
from ..model.motion import stepper_of
from ..parameters.table import CONTROL, PLANT, START, converted, under
from ..sensors.pose import Pose
from ..sensors.protocol import Simulated
from ..text import suggestion
from .robot import COMMANDS, Robot

_TRIES = 256  # draws in search of a step that keeps every state in its range
_STARTS = 20_000  # draws in search of a start on a map, which may be mostly unknown
_ASTRAY = Pose(1.0, 0.0, 1.0)  # an outlier of a sensor of the pose is taken this far away
_INSIDE = 1 - 1e-9  # noise stays this far within its bounds, clear of rounding


class SimulatedStep(NamedTuple):
    """The state at a step, its readings with NaN for none, and the input that follows."""

    state: Floats
    readings: Floats
    inputs: Floats


class Simulation:
    """Noise and disturbances are uniform, and inputs wander over their ranges.

    `control` gives inputs as expressions of the states and the time `t`, and `start` fixes
    states at step 0. `readings` is the chance of each reading in each step.

    Under `odometry` a robot explores the map, unless `control` or `commands` give it a speed `v`
    or a turn rate `omega`. `sensed` has the readings of the pose's signals at the last moment.
    """

    def __init__(
        self,
        model: Model,
        seed: int = 0,
        *,
        control: Mapping[str, str] | None = None,
        start: Mapping[str, float] | None = None,
        readings: float = 1.0,
        accelerations: tuple[float, float] = (1.0, 3.0),
    ) -> None:
        self._model, self._chance, self._random = model, readings, np.random.default_rng(seed)
        self._next = stepper_of(model)
        self._invariants = Invariants(model)
        self._measure = MeasurementEvaluator(model)
        self._angles = np.array([state.angle for state in model.states])
        self._limits = np.array([state.range or (-1e290, 1e290) for state in model.states])
        self._limits[self._angles & (np.ptp(self._limits, axis=1) >= 2 * math.pi)] = -1e290, 1e290
        self._inputs = _bounded([signal.range for signal in model.inputs])
        self._disturbances = _bounded([signal.range for signal in model.disturbances])
        self._angle_readings = np.array([item.sensor.angle for item in model.measurements], bool)
        self._waves = self._random.uniform(size=(2, 3, len(model.inputs)))
        self._outliers: deque[int] = deque()
        self._robot = model.pose and Robot(model, model.pose, accelerations, self._random)
        self.sensed: dict[str, Pose | Simulated] = {}
        self.speeds = (0.0, 0.0)  # the robot's, at the last moment
        self._wish: dict[str, float] = {}  # of the robot's own driver, at the last moment
        self._steering = [n for n in COMMANDS if model.odometry and n not in model.input_names]
        self._names = [*model.input_names, *self._steering]  # of all that can be commanded
        self._controlled, self._control = self._controller(control or {})
        self.commands: dict[str, float] = {}  # inputs that are set from outside, over `control`
        self._start = self._first_state(start or {})

    @staticmethod
    def from_parameters(model: Model, given: Mapping[str, Any]) -> Simulation:
        """From the plant node's parameters, by dotted name."""
        values = converted(PLANT, given)
        control, start = under("control", CONTROL, given), under("start", START, given)
        return Simulation(
            model,
            values["seed"],
            control=control,
            start=start,
            readings=values["readings"],
            accelerations=(values["acceleration"], values["turn_acceleration"]),
        )

    def __iter__(self) -> Iterator[SimulatedStep]:
        state = self._start
        for step in count():
            if self._robot:
                self._sense(self._robot, state, step)
            inputs, following = self._move(state, step)
            yield SimulatedStep(state, self._read(state, inputs, step), inputs)
            if following is None:
                raise InputError(
                    f"at {step * self._model.period:g} s the state leaves its range, an invariant "
                    "or the domain of an equation: choose the inputs, the start or another seed"
                )
            state = following

    def wishes(self, state: Floats, step: int) -> dict[str, float]:
        """What `control` and the robot's own driver ask for, within the inputs' ranges."""
        wishes = {name: self._wish[name] for name in self._steering if self._wish}
        ranges = dict(zip(self._model.input_names, self._inputs, strict=True))
        chosen = self._control.at([*state, step * self._model.period])
        for name, value in zip(self._controlled, chosen, strict=True):
            wishes[name] = float(np.clip(value, *ranges.get(name, (-math.inf, math.inf))))
        return wishes

    def _sense(self, robot: Robot, state: Floats, step: int) -> None:
        if not robot.is_free(pose := robot.pose_of(state)):
            raise InputError(
                f"at {step * self._model.period:g} s the robot leaves the map's free cells: "
                "choose the inputs, the start or another seed"
            )
        self.sensed, self.speeds = robot.sense(pose, self._chance), robot.speeds
        if self._model.odometry:
            self._wish = robot.wish(pose)

    def _controller(self, control: Mapping[str, str]) -> tuple[list[str], Evaluator]:
        model, time = self._model, self._model.graph.variable("time of the simulation")
        states = {state.name: state.symbol for state in model.states}
        laws = []
        for name, text in control.items():
            if name not in self._names:
                raise InputError(f"'{name}' is not an input{suggestion(name, self._names)}")
            try:
                laws.append(parse(text, model.graph, {"t": time, **model.state_terms}))
            except ModelError as error:
                raise ModelError(f"the control of '{name}': {error}") from None
        return list(control), Evaluator(model.graph, [*states.values(), time], laws)

    def _first_state(self, start: Mapping[str, float]) -> Floats:
        names, box = self._model.state_names, _bounded([s.initial for s in self._model.states])
        cut = np.clip(box, self._limits[:, :1], self._limits[:, 1:])
        box = np.where((cut[:, :1] < cut[:, 1:]) | ~self._angles[:, np.newaxis], cut, box)
        state = self._draw(box, 1)[:, 0]
        for name, value in start.items():
            if name not in names:
                raise InputError(f"'{name}' is not a state{suggestion(name, names)}")
            if not box[names.index(name), 0] <= value <= box[names.index(name), 1]:
                raise InputError(f"the start {name} = {value:g} is outside the initial bounds")
            state[names.index(name)] = value
        box[[names.index(name) for name in start]] = np.reshape([*start.values()], (-1, 1))
        robot, cramped = self._robot, list[Floats]()
        may_move = robot and any(robot.pose_of(np.ptp(box, axis=1))[:2])
        for _ in range(_STARTS if may_move else _TRIES):
            if (found := self._invariants.project(state, box)) is not None:
                if not robot or robot.has_room(pose := robot.pose_of(found)):
                    return found
                cramped += [found] * robot.is_free(pose)
                if len(cramped) == _TRIES:
                    break
            state = self._draw(box, 1)[:, 0]
        if cramped:
            return cramped[0]
        wanted = "is on a free cell of the map and " * bool(self._model.pose_maps)
        raise InputError(
            f"found no start within the initial bounds that {wanted}keeps the invariants"
        )

    def _draw(self, bounds: Floats, draws: int) -> Floats:
        return _between(bounds, self._random.uniform(-1, 1, (len(bounds), draws)))

    def _move(self, state: Floats, step: int) -> tuple[Floats, Floats | None]:
        speeds, phases = self._waves
        wander = np.sin((0.005 + 0.06 * speeds) * step + 2 * math.pi * phases).mean(axis=0)
        inputs = _between(self._inputs, wander[:, np.newaxis])
        chosen, rates = self.wishes(state, step) | self.commands, np.zeros(0)
        if self._robot and self._model.odometry:
            steering = self._wish | {name: chosen.pop(name) for name in self._steering}
            rates = self._robot.drive(self._robot.pose_of(state), steering)
        for draws in (1, _TRIES):
            inputs = inputs if draws == 1 else self._draw(self._inputs, draws)
            for name, value in chosen.items():
                inputs[self._model.input_names.index(name)] = value
            inputs = np.clip(inputs, self._inputs[:, :1], self._inputs[:, 1:])
            here = np.repeat(state[:, np.newaxis], draws, axis=1)
            times = np.full(
                (len(self._model.drivers) - len(inputs), draws), step * self._model.period
            )
            points = np.vstack([here, inputs, times, self._draw(self._disturbances, draws)])
            points[len(points) - len(rates) :] = rates[:, np.newaxis]  # the last disturbances
            following = self._next.at(np.nan_to_num(points)).T
            lower, upper = self._limits.T
            on_arc = self._angles & (upper - lower < 2 * math.pi)
            turned = np.where(on_arc, lower + (following - lower) % (2 * math.pi), following)
            fits = ((lower <= turned) & (turned <= upper)).all(axis=1) & np.isfinite(points).all()
            fits &= self._invariants.hold(following.T)
            if fits.any():
                pick = int(fits.argmax())
                return inputs[:, pick], wrapped(following[pick], self._angles)
        return inputs[:, 0], None

    def _read(self, state: Floats, inputs: Floats, step: int) -> Floats:
        model, everything = self._model, np.arange(len(self._model.measurements))
        drivers = np.append(inputs, step * model.period)[: len(model.drivers)]
        given = (np.repeat(part[:, np.newaxis], len(everything), 1) for part in (state, drivers))
        unnamed = any(sensor.any_of for sensor in model.sensors)
        rows = self._random.integers(2**30, size=len(everything)).tolist() if unnamed else 0
        values, *ends = self._measure.with_noise(everything, next(given), next(given), rows)
        noise = _bounded(np.transpose(ends))
        values += self._draw(noise, 1)[:, 0]
        sensors = [sensor for sensor in model.pose_sensors if sensor.name in self.sensed]
        if (outliers := self._model.outliers) and len(values) + len(sensors):
            while self._outliers and self._outliers[0] <= step - outliers.in_steps:
                self._outliers.popleft()
            due = self._random.uniform() < outliers.at_most / outliers.in_steps
            if due and len(self._outliers) < outliers.at_most:
                self._outliers.append(step)
                wrong = int(self._random.integers(len(values) + len(sensors)))
                if wrong < len(values):
                    values[wrong] += np.ptp(noise[wrong]) * self._random.uniform(2, 10)
                elif self._robot:
                    sensor, pose = sensors[wrong - len(values)], self._robot.pose_of(state)
                    self.sensed[sensor.name] = sensor.simulate(pose.then(_ASTRAY), self._random)
        values[self._random.uniform(size=len(values)) >= self._chance] = math.nan
        return wrapped(values, self._angle_readings)


def _bounded(bounds: ArrayLike) -> Floats:
    """A row for each, with an infinite end put 1 beyond the other end or zero."""
    lower, upper = np.reshape(bounds, (-1, 2)).T
    lower = np.where(np.isinf(lower), np.minimum(upper, 0.0) - 1.0, lower)
    return np.column_stack([lower, np.where(np.isinf(upper), np.maximum(lower, 0.0) + 1.0, upper)])


def _between(bounds: Floats, shares: Floats) -> Floats:
    """From the lower bound at -1 to the upper one at 1."""
    lower, upper = bounds[:, :1], bounds[:, 1:]
    return 0.5 * (lower + upper) + 0.5 * (upper - lower) * shares * _INSIDE
