"""Between a model's inputs and the fields of a Twist or TwistStamped."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped

from ...errors import InputError
from ...parameters.table import COMMAND, GUARD, converted, under


class Twists:
    """From the parameters `commands.INPUT` and `stamped`. A field that is not bound stays 0.

    Without any `commands`, each of the `inputs` that is named like `linear_x` gets that field.
    """

    def __init__(self, given: Mapping[str, Any], inputs: Sequence[str] = ()) -> None:
        named = {name: name.replace("_", ".") for name in inputs}
        self.fields: dict[str, str] = under("commands", COMMAND, given) or {
            name: field for name, field in named.items() if field in COMMAND.choices
        }
        if len(set(self.fields.values())) < len(self.fields):
            raise InputError("commands: two inputs are bound to the same field")
        self._stamped = converted(GUARD, given)["stamped"]
        self.type = TwistStamped if self._stamped else Twist

    def read(self, message: Any) -> dict[str, float]:
        twist = message.twist if self._stamped else message
        return {name: float(attrgetter(field)(twist)) for name, field in self.fields.items()}

    def write(self, command: Mapping[str, float], time: Any, frame: str = "") -> Any:
        twist = Twist()
        for name, field in self.fields.items():
            part, _, axis = field.partition(".")
            setattr(getattr(twist, part), axis, float(command[name]))
        if not self._stamped:
            return twist
        message = TwistStamped(twist=twist)
        message.header.stamp, message.header.frame_id = time.to_msg(), frame
        return message
