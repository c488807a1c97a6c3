"""`dd-estimator simulate`."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np

from ..errors import InputError
from ..logs.opening import is_bag_name
from ..logs.output import table
from ..logs.recording import truth_names
from ..simulation import Simulation
from ..simulation.messages import RobotMessages
from ..text import listing, progress
from ..timeline.timing import Grid, seconds
from .loading import load_model, refuse_overwriting


def main(options: Namespace) -> int:
    given = dict(options.param)
    given |= {f"control.{name}": text for name, text in options.control}
    given |= {f"start.{name}": text for name, text in options.start}
    given |= {name: x for name in ("seed", "readings") if (x := getattr(options, name)) is not None}
    model, given = load_model(options, given, kind="plant")
    refuse_overwriting(options, model, options.output)
    if model.pose and not is_bag_name(options.output):
        raise InputError(
            f"a CSV file cannot hold {listing(model.pose_signal_names)}: "
            "write a bag, with -o NAME.mcap"
        )
    simulation = Simulation.from_parameters(model, given)
    truths, grid = truth_names(model), Grid(model, 0)
    steps = options.steps + 1
    moments = progress(enumerate(islice(simulation, steps)), "simulating", steps, unit="steps")
    if is_bag_name(options.output):
        from ..logs.bag.output import sample_writer, writing

        topics = {name: _topic_of(name, given) for name in model.pose_signal_names}
        with writing(options.output) as (build, publish):
            send, messages = sample_writer(build, publish), RobotMessages(build, np.asarray)
            for step, moment in moments:
                send("/truth", stamp := grid.stamp(step), model.state_names, moment.state)
                send("/input", stamp, model.input_names, moment.inputs)
                send("/measurement", stamp, model.measurement_names, moment.readings)
                for name, message in messages.of_last_moment(simulation, stamp):
                    publish(topics[name], stamp, message)
        return 0
    header = ["time", *model.input_names, *model.measurement_names, *truths.values()]
    shown = [state in truths for state in model.state_names]
    with table(options.output, header) as write:
        for step, moment in moments:
            values = np.concatenate([moment.inputs, moment.readings, moment.state[shown]]).tolist()
            write([seconds(grid.stamp(step)), *("" if math.isnan(x) else x for x in values)])
    return 0


def _topic_of(name: str, given: Mapping[str, Any]) -> str:
    """The topic on which `run` looks for a signal of the pose, with the same parameters."""
    topic = str(given.get(f"signals.{name}.topic") or name).removeprefix("~").lstrip("/")
    keys = ["topic"] * (topic.rpartition("/")[2] == "tf") + ["field", "mounting"]
    if unmet := [key for key in keys if given.get(f"signals.{name}.{key}")]:
        raise InputError(
            f"cannot simulate signals.{name}.{unmet[0]}: {name} is written as a message of its "
            "own, in the base's frame. Leave that parameter out, here and for `run`"
        )
    return f"/{topic}"
