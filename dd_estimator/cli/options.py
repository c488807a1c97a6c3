"""Options that the commands which read a log share."""

from __future__ import annotations

import math
import re
from argparse import Namespace
from pathlib import Path

from ..document import normal_name
from ..errors import InputError
from ..model.model import Model
from ..parameters.file import read_parameters
from ..text import open_text, suggestion

_START = 2**14  # characters


def take_parameter_file(options: Namespace) -> None:
    """A parameter file that names its model may stand for MODEL, as that of `check -o` does."""
    if options.params or not (path := Path(options.model)).is_file():
        return
    with open_text(path, InputError) as file:
        if not re.search(r"^[^#\n]*\bros__parameters\b", file.read(_START), re.MULTILINE):
            return
    if not (model := read_parameters(path, options.node).get("model")):
        raise InputError(f"{path}: a parameter file without `model`; give it with --params")
    options.model, options.params = str(model), str(path)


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
