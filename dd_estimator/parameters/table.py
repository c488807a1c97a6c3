"""Every parameter with its type, range and meaning."""

from __future__ import annotations

import array
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .. import limits
from ..document import FALSE_WORDS, TRUE_WORDS, normal_name
from ..errors import InputError
from ..timeline.timing import Timing

AUTOMATIC = -1.0
_DAY = 86_400.0


@dataclass(frozen=True)
class Parameter:
    """The default gives the type. Launch files blur types, so any spelling of a value is taken."""

    default: bool | int | float | str
    description: str
    range: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()

    def convert(self, name: str, value: Any) -> Any:
        if isinstance(self.default, bool):
            if (word := str(value).lower()) not in (*TRUE_WORDS, *FALSE_WORDS):
                raise InputError(f"{name} must be true or false, not {value!r}")
            return word in TRUE_WORDS
        if isinstance(self.default, str):
            return self._text(name, value)
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError):
            number = math.nan
        lower, upper = self.range or (-math.inf, math.inf)
        whole = isinstance(self.default, int)
        if not lower <= number <= upper or (whole and number % 1):
            kind = "a whole number" if whole else "a number"
            raise InputError(f"{name} must be {kind} from {lower:g} to {upper:g}, not {value!r}")
        return int(number) if whole else number

    def _text(self, name: str, value: Any) -> str:
        if isinstance(value, bool):
            raise InputError(f"{name} was read as {str(value).lower()}: put the name in quotes")
        text = "; ".join(map(str, value)) if isinstance(value, list) else str(value).strip()
        if self.choices and text not in self.choices:
            raise InputError(f"{name} must be {' or '.join(self.choices)}, not {value!r}")
        return text


@dataclass(frozen=True)
class Numbers(Parameter):
    """A list of numbers, in one of some `forms` such as "least, most". Empty means not set."""

    forms: tuple[str, ...] = ()

    def convert(self, name: str, value: Any) -> Any:
        items = as_list(value)
        if items is None:  # text, as from a command line
            items = str(value).strip().removeprefix("[").removesuffix("]").replace(",", " ").split()
        try:
            numbers = tuple(float(str(item)) for item in items)
        except ValueError:
            numbers = (math.nan,)
        lengths = [0, *(form.count(",") + 1 for form in self.forms)]
        if len(numbers) not in lengths or not all(map(math.isfinite, numbers)):
            forms = " or ".join(f"[{form}]" for form in self.forms)
            raise InputError(f"{name} must be the numbers {forms}, not {value!r}")
        return numbers


def as_list(value: Any) -> list[Any] | None:
    """None for a single value. rclpy gives a list of numbers as an array."""
    return list(value) if isinstance(value, list | tuple | array.array) else None


def name_among(value: Any, names: tuple[str, ...]) -> Any:
    """Undo YAML's reading of `y`, `n` or `on` as a truth value, if only one name can be meant."""
    if not isinstance(value, bool):
        return normal_name(value) if isinstance(value, str) else value
    words = (*TRUE_WORDS, "y") if value else (*FALSE_WORDS, "n")
    meant = [name for name in names if name.lower() in words]
    return meant[0] if len(meant) == 1 else value


def converted(table: Mapping[str, Parameter], given: Mapping[str, Any]) -> dict[str, Any]:
    """Every parameter of the table, as given or by default."""
    return {
        name: parameter.convert(name, given[name]) if name in given else parameter.default
        for name, parameter in table.items()
    }


def under(prefix: str, parameter: Parameter, given: Mapping[str, Any]) -> dict[str, Any]:
    """The values of the parameters `prefix.NAME`, by NAME."""
    return {
        normal_name(name.removeprefix(f"{prefix}.")): parameter.convert(name, value)
        for name, value in given.items()
        if name.startswith(f"{prefix}.")
    }


MODEL = Parameter("", "Model file, or the name of a shipped example. Required.")
_STAMPS = ("header", "receive")

ESTIMATOR = {
    "model": MODEL,
    "max_boxes": Parameter(256, "Boxes per group: more is tighter and slower.", (1, limits.BOXES)),
    "strategy": Parameter("tight", "Ours, or the published one.", choices=("tight", "paper")),
    "groups": Parameter("", "States that share their boxes, as 'a b; c d'. Empty: automatic."),
    "horizon": Parameter(
        -1, "Steps over which correlations are kept. 0: none. -1: automatic.", (-1, limits.HORIZON)
    ),
    "max_sweeps": Parameter(5, "Contraction sweeps per step, the paper's I_max.", (1, 1000)),
    "split_bins": Parameter(20, "The paper's K_split.", (1, limits.BOXES)),
    "prune_bins": Parameter(20, "The paper's K_prune.", (1, limits.BOXES)),
    "history": Parameter(Timing.history, "Seconds for which late samples are applied.", (0, 3600)),
    "lag": Parameter(
        AUTOMATIC,
        "Seconds that a step waits for missing samples. Negative: half a period plus 0.02.",
        (-1, 3600),
    ),
    "input_delay": Parameter(
        AUTOMATIC,
        "The latest that an input can arrive, in seconds after its stamp. Negative: `history`.",
        (-1, 3600),
    ),
    "hold": Parameter(AUTOMATIC, "Default for `signals.NAME.hold`.", (-1, 1e9)),
    "tolerance": Parameter(0.0, "Default for `signals.NAME.tolerance`.", (0, 1e9)),
    "stamp": Parameter("header", "Default for `signals.NAME.stamp`.", choices=_STAMPS),
    "delay": Parameter(AUTOMATIC, "Default for `signals.NAME.delay`.", (-1, 3600)),
    "start": Parameter(
        "initial",
        "What to start from, and what a reset takes for the states that it does not name.",
        choices=("initial", "ranges"),
    ),
    "respawn_file": Parameter("", "A file by which a respawned process knows that it is one."),
    "start_time": Parameter(
        AUTOMATIC,
        "When the initial box holds, in seconds on the clock. Negative: at the first sample.",
        (-1, 2**31),
    ),
    "max_offset": Parameter(
        Timing.max_offset, "Seconds from the clock past which a stamp is not believed.", (0, _DAY)
    ),
    "max_catch_up": Parameter(Timing.max_catch_up, "The most steps that a tick runs.", (1, 10**6)),
    "max_backlog": Parameter(
        Timing.max_backlog, "Overdue steps past which the estimate is given up.", (1, 10**9)
    ),
    "tick": Parameter(
        AUTOMATIC, "Seconds between ticks. Negative: on each sample and deadline.", (-1, 60)
    ),
    "autostart": Parameter(True, "Configure and activate without a lifecycle manager."),
    "reliable": Parameter(False, "Subscribe reliably, which best-effort publishers do not match."),
    "frame_id": Parameter("map", "The frame in the headers of all outputs."),
    "tf": Parameter(
        False,
        "Broadcast `frame_id` to `odom_frame`, from the best-fitting pose or the hull's centre.",
    ),
    "map_topic": Parameter(
        "map", "Where a map without a file comes from, and one from a file goes. Empty: no topic."
    ),
    "initialpose": Numbers(
        "", "A pose to start around, as if it had come on `initialpose`.", forms=("x, y, yaw",)
    ),
    "initialpose_metres": Parameter(
        1.0, "The most that x and y on `initialpose` are off.", (0, 1e6)
    ),
    "initialpose_radians": Parameter(
        0.8, "The most that the heading on `initialpose` is off.", (0, 7)
    ),
    "watch": Parameter("", "Another localiser's topic, or /tf, whose pose is to be checked."),
    "watch_metres": Parameter(0.5, "The error in position that a watched pose may have.", (0, 1e6)),
    "watch_radians": Parameter(0.5, "The error in heading that a watched pose may have.", (0, 7)),
    "watch_recovers": Parameter(False, "Send a wrong localiser the right place on `initialpose`."),
    "odom_frame": Parameter("odom", "The frame in which odometry places `base_frame` on /tf."),
    "base_frame": Parameter(
        "", "The frame whose pose the states are. Empty: the odometry's child, or base_link."
    ),
    "datum": Numbers(
        "", "The origin of `east`, `north` and `up`.", forms=("latitude, longitude, altitude",)
    ),
    "tf_tolerance": Parameter(0.5, "Seconds by which the transform is dated ahead.", (0, 60)),
    "boxes_period": Parameter(0.0, "The fewest seconds between two `boxes` messages.", (0, _DAY)),
    "boxes_limit": Parameter(
        0, "Merge each group's published boxes down to this many. 0: never.", (0, limits.BOXES)
    ),
    **{
        f"pose.{axis}": Parameter("", f"The state to publish as {axis} on `pose`.")
        for axis in ("x", "y", "z", "yaw")
    },
    **{
        f"markers.{axis}": Parameter("", f"The state to draw along {axis} on `markers`.")
        for axis in ("x", "y", "z")
    },
}

SIGNAL = {
    "topic": Parameter("", "The topic that carries the signal."),
    "type": Parameter("", "Its message type, such as nav_msgs/msg/Odometry."),
    "field": Parameter("", "The field, such as twist.twist.linear.x."),
    "frame": Parameter("", "The frame to turn a vector or pose into, before the field is read."),
    "mounting": Numbers(
        "",
        "The sensor's pose on the base, in place of the transforms.",
        forms=("x, y, yaw", "x, y, z, roll, pitch, yaw"),
    ),
    "stamp": Parameter("header", "Use the header's stamp or the time of arrival.", choices=_STAMPS),
    "hold": Parameter(
        AUTOMATIC, "Seconds for which an input's sample stands. Negative: one period.", (-1, 1e9)
    ),
    "delay": Parameter(
        AUTOMATIC,
        "Seconds before its arrival from which a sample stamped on arrival may be. "
        "Negative: `input_delay` for an input, and none for a measurement.",
        (-1, 3600),
    ),
    "shift": Numbers(
        "", "Seconds after its stamp at which a sample holds.", forms=("least, most",)
    ),
    "rate": Parameter(
        AUTOMATIC,
        "The most that a measured quantity changes per second. Negative: from the model.",
        (-1, 1e290),
    ),
    "tolerance": Parameter(
        0.0, "Seconds from its step within which the noise bound covers a reading.", (0, 1e9)
    ),
    "sweep": Parameter(
        "after_stamp",
        "When a laser sweeps: from its stamp on, up to its stamp, or in no time.",
        choices=("after_stamp", "before_stamp", "instant"),
    ),
}

MONITOR = {
    "model": MODEL,
    "max_age": Parameter(
        AUTOMATIC,
        "Seconds after which an estimate is stale. Negative: three periods, at least 0.25.",
        (-1, _DAY),
    ),
    "look_ahead": Parameter(0.0, "Seconds past now for which a verdict must hold.", (0, 3600)),
    "real_time_factor": Parameter(
        1.0, "The slowest pace of a simulated clock, as a share of real time.", (1e-3, 1)
    ),
    "base": Parameter("", "A model of how the base follows commands, to look ahead with."),
    "footprint": Parameter("", "The robot's outline as in Nav2: '[[x, y], ...]'."),
    "robot_radius": Parameter(0.0, "The radius of a round robot. 0: the model's.", (0, 1e3)),
    "keep_out_topic": Parameter("", "A latched OccupancyGrid whose occupied cells are a zone."),
    "footprint_topic": Parameter("", "A Polygon with the robot's outline, in the base's frame."),
}
GUARD = {
    **MONITOR,
    "look_ahead": Parameter(1.0, "Seconds past now in which the stop must be done.", (0, 3600)),
    "actuation_delay": Parameter(0.1, "The most seconds until a command takes effect.", (0, 60)),
    "command_time": Parameter(
        0.2, "The most seconds for which the base follows one command.", (0.004, 60)
    ),
    "source_timeout": Parameter(0.5, "Seconds of silence on cmd_vel_in that mean stop.", (0, 3600)),
    "escape": Parameter(
        0.0, "The share of an input's range with which to leave a zone. 0: never.", (0, 1)
    ),
    "decision_time": Parameter(0.05, "A decision that takes more seconds is a stop.", (1e-3, 60)),
    "rest_speed": Parameter(
        0.1, "An estimated speed below this is narrowed by the commands.", (0, 1e9)
    ),
    "guard_boxes": Parameter(32, "Boxes per group to look ahead with.", (1, 10_000)),
    "stamped": Parameter(False, "Commands are TwistStamped rather than Twist."),
}
COMMAND = Parameter(
    "",
    "The field of a Twist that sets this input.",
    choices=tuple(f"{part}.{axis}" for part in ("linear", "angular") for axis in "xyz"),
)
CONSTRAINT = Parameter("", "Inequalities over the states that must hold.")

PLANT = {
    "model": MODEL,
    "seed": Parameter(0, "Seed for the start, the inputs and the noise.", (0, 2**32)),
    "readings": Parameter(1.0, "The chance of each reading in each step.", (0, 1)),
    "acceleration": Parameter(
        1.0, "With `odometry`: how fast the speed follows a command, in m/s².", (1e-3, 1e6)
    ),
    "turn_acceleration": Parameter(3.0, "The same for the turn rate, in rad/s².", (1e-3, 1e6)),
    "guarded": Parameter(True, "With `commands`: send them through cmd_vel_in and cmd_vel."),
}
CONTROL = Parameter("", "An input as an expression of the states and the time t.")
START = Parameter(0.0, "A state's value at step 0.", (-1e290, 1e290))

SCOREBOARD = {"duration": Parameter(10.0, "Seconds of estimates to score. 0: no end.", (0, 1e9))}

# Parameters that are written `FAMILY.NAME`, with a name of the user's or of the model's.
MODEL_PARTS = (
    *("constants", "initial", "maps", "zones"),
    *("noise", "disturbances", "ranges", "outliers"),
)
FAMILIES = (
    "constraints",
    "commands",
    "base_constants",
    "control",
    "start",
    *MODEL_PARTS,
)
MODEL_VALUES = ("period", "footprint", "robot_radius")  # the other ways to adapt a model
