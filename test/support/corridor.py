"""A simulated robot on the demo's map."""

from itertools import islice

from dd_estimator import Model
from dd_estimator.examples import shipped_folder
from dd_estimator.simulation import Simulation

MAP = shipped_folder("config") / "maps/corridor.yaml"
IN_CORRIDOR = {"x": 3.5, "y": 0.0, "theta": 0.0}
IN_ROOM = {"x": 5.5, "y": 2.5, "theta": 2.0}


def corridor_model(**changes):
    return Model.load("localization", maps={"walls": MAP}, **changes)


def drive(model, steps, seed=0, **options):
    """For each step, the true state and what is sensed."""
    simulation = Simulation(model, seed, **options)
    return [(moment.state, simulation.sensed) for moment in islice(simulation, steps)]
