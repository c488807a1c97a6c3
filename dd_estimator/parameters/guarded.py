"""What the guard's parameters say about the estimator's inputs.

The base follows a command up to `actuation_delay` after it was sent, and for at most
`command_time`. An input that is read from the guard's output has to allow for both.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from .file import Sections, shortest_name, values_for
from .table import COMMAND, GUARD, under

_TIMES = ("actuation_delay", "command_time")
_READ = (*_TIMES, "commands", "base")


def guard_parameters(files: Sequence[Sections], estimator: str) -> dict[str, Any]:
    """What the files tell the guard about its commands, where they tell this node otherwise.

    Of several guards, those in the estimator's namespace count, and of those the slowest.
    """

    def view(node: str) -> dict[str, Any]:
        values = {name: x for file in files for name, x in values_for(file, node).items()}
        return {n: x for n, x in values.items() if n.partition(".")[0] in _READ}

    namespace = estimator.rpartition("/")[0]
    named = [
        shortest_name(section.replace("**/", f"{namespace}/", 1).lstrip("/"), "guard")
        for file in files
        for section, values in file.items()
        if "guard" in section.rpartition("/")[2]
        or (not section.endswith("*") and any(name in _TIMES for name in values))
    ]
    named = [node for node in named if node != estimator]
    near = [node for node in named if node.rpartition("/")[0] == namespace]
    guards = [view(node) for node in near or named or [f"{namespace}/guard".lstrip("/")]]
    slowest = max(guards, key=lambda values: _time("actuation_delay", values))
    estimators = view(estimator)
    return {name: value for name, value in slowest.items() if estimators.get(name) != value}


def command_timing(
    name: str, keys: Mapping[str, Any], given: Mapping[str, Any], period: float
) -> dict[str, Any]:
    """The `shift` and `hold` of an input, if it is read from a Twist that the guard commands."""
    commands = under("commands", COMMAND, given)
    is_twist = keys["type"].rpartition("/")[2] in ("Twist", "TwistStamped")
    is_output = keys["topic"].rpartition("/")[2] == "cmd_vel"
    has_guard = any(x and key.partition(".")[0] in _READ for key, x in given.items())
    if not (is_twist and has_guard and (name in commands or is_output)):
        return {}
    hold, longest = keys["hold"], _time("command_time", given)
    if hold > longest or (hold < 0 and 1.5 * period > longest):  # undeclared, it spans 1.5 periods
        hold = longest if hold > 0 else min(period, longest)
    return {"shift": keys["shift"] or (0.0, _time("actuation_delay", given)), "hold": hold}


def _time(name: str, given: Mapping[str, Any]) -> float:
    return float(GUARD[name].convert(name, given.get(name, GUARD[name].default)))
