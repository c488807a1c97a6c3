"""The option `--truth-error`, which `run` and `check` share."""

from __future__ import annotations

import math
from argparse import Namespace

from ..document import normal_name
from ..errors import InputError
from ..model.model import Model
from ..text import suggestion


def truth_error_of(options: Namespace, model: Model) -> dict[str, float]:
    """The bound for each state that has one."""
    names, errors = model.state_names, {}
    for first, rest in getattr(options, "truth_error", ()):
        for part in f"{first}={rest}".split(","):
            name, equals, text = (normal_name(word.strip()) for word in part.partition("="))
            name = name if name in names else name.removeprefix("true_")
            if not equals:
                raise InputError(f"--truth-error {first}={rest}: write it like x=0.02,y=0.02")
            if name not in names:
                raise InputError(f"--truth-error: '{name}' is not a state{suggestion(name, names)}")
            try:
                errors[name] = float(text)
            except ValueError:
                errors[name] = math.nan
            if not 0 <= errors[name] < math.inf:
                raise InputError(f"--truth-error {name}: '{text}' is not a number from 0 up")
    return errors
