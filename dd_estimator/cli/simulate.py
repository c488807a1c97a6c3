"""`dd-estimator simulate`."""

from __future__ import annotations

import math
from argparse import Namespace
from itertools import islice

import numpy as np

from ..examples import find_parameters
from ..logs.opening import is_bag_name
from ..logs.output import table
from ..logs.recording import truth_names
from ..model.model import Model
from ..parameters.file import read_parameters
from ..simulation import Simulation
from ..text import progress
from ..timeline.timing import Grid, seconds
from .loading import refuse_overwriting


def main(options: Namespace) -> int:
    model = Model.load(options.model)
    refuse_overwriting(options, model, options.output)
    given = read_parameters(find_parameters(options.params), kind="plant") if options.params else {}
    given |= {f"control.{name}": text for name, text in options.control}
    given |= {f"start.{name}": text for name, text in options.start}
    given |= {name: x for name in ("seed", "readings") if (x := getattr(options, name)) is not None}
    simulation = Simulation.from_parameters(model, given)
    truths, grid = truth_names(model), Grid(model, 0)
    steps = options.steps + 1
    moments = progress(enumerate(islice(simulation, steps)), "simulating", steps, unit="steps")
    if is_bag_name(options.output):
        from ..logs.bag.output import bag_samples

        with bag_samples(options.output) as send:
            for step, moment in moments:
                send("/truth", grid.stamp(step), model.state_names, moment.state)
                send("/input", grid.stamp(step), model.input_names, moment.inputs)
                send("/measurement", grid.stamp(step), model.measurement_names, moment.readings)
        return 0
    header = ["time", *model.input_names, *model.measurement_names, *truths.values()]
    shown = [state in truths for state in model.state_names]
    with table(options.output, header) as write:
        for step, moment in moments:
            values = np.concatenate([moment.inputs, moment.readings, moment.state[shown]]).tolist()
            write([seconds(grid.stamp(step)), *("" if math.isnan(x) else x for x in values)])
    return 0
