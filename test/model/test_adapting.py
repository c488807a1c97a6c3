"""Adapting a model by arguments, without editing its file."""

import numpy as np
import pytest

from dd_estimator import Model, ModelError
from dd_estimator.model.model import MissingMap
from dd_estimator.regions.footprint import Footprint
from dd_estimator.regions.map import Map

TEXT = """
period: 0.5
constants: {a: 1, b: 2*a}
states:
  x: {initial: b}
  y: {initial: 1, range: 8}
  theta: {initial: 1, angle: true}
unknowns: {bias: 1}
inputs: {v: {range: 1}}
disturbances: {w: dt}
dynamics: {x: x + v + w, y: y, theta: theta}
measurements:
  z: {equation: x + bias, noise: 1}
zones: {keep_out: , pit: [[0, 0], [a, 0], [a, 1]]}
footprint: {pose: [x, y, theta], radius: a/4}
"""
ROOM = Map(np.zeros((4, 4), int), 0.5)


def test_a_constant_and_the_period_reach_all_that_uses_them():
    model = Model.parse(TEXT, constants={"a": "1 + 1"}, period=0.25)
    assert model.states[0].initial == (-4, 4)
    assert (model.period, model.disturbances[0].range) == (0.25, (-0.25, 0.25))
    assert model.zones == {"keep_out": (), "pit": ((0, 0), (2, 0), (2, 1))}
    assert model.footprint == Footprint(("x", "y", "theta"), 0.5)


def test_every_kind_of_bound_is_replaced():
    model = Model.parse(
        TEXT,
        initial={"x": "[0, 3]", "y": [1, "b"], "bias": 2},
        ranges={"x": 16, "v": [0, 4]},
        disturbances={"w": 3},
        noise={"z": [-1, 5]},
        outliers={"at_most": "2", "in_steps": 9},
    )
    assert [state.initial for state in model.states] == [(0, 3), (1, 2), (-1, 1), (-2, 2)]
    assert [state.range for state in model.states[:2]] == [(-16, 16), (-8, 8)]
    assert (model.inputs[0].range, model.disturbances[0].range) == ((0, 4), (-3, 3))
    assert model.measurements[0].noise == (-1, 5)
    assert (model.outliers.at_most, model.outliers.in_steps) == (2, 9)


def test_one_key_of_outliers_keeps_the_other():
    model = Model.parse(TEXT + "outliers: {at_most: 1, in_steps: 7}", outliers={"at_most": 3})
    assert (model.outliers.at_most, model.outliers.in_steps) == (3, 7)


def test_a_change_does_not_spread_through_a_yaml_alias():
    text = "period: 1\nstates: {x: &s {initial: 1}, y: *s}\ndynamics: {x: x, y: y}"
    assert [s.initial for s in Model.parse(text, initial={"x": 2}).states] == [(-2, 2), (-1, 1)]


@pytest.mark.parametrize(
    "given", ["[[1, 0], [0, 1], [-1, 0]]", [1, 0, 0, 1, -1, 0], np.array([[1, 0], [0, 1], [-1, 0]])]
)
def test_a_footprint_comes_as_nav2_writes_it_or_as_a_list(given):
    assert Model.parse(TEXT, footprint=given).footprint.points == ((1, 0), (0, 1), (-1, 0))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"constants": {"c": 1}}, "constants.c: the model has no constant 'c'"),
        ({"initial": {"thetta": 1}}, "no state 'thetta'.*theta"),
        ({"noise": {"x": 1}}, "no measurement 'x'"),
        ({"maps": {"walls": ROOM}}, "no map 'walls'; it has none"),
        ({"zones": {"keepout": ROOM}}, "no zone 'keepout'.*keep_out"),
        ({"constants": {"a": "q"}}, r"\(as adapted\): constants.a: unknown name 'q'"),
        ({"initial": {"y": [9, 10]}}, "initial.y: lies outside"),
        ({"period": 0}, "period: must be between"),
        ({"outliers": {"at_most": 1}}, "'in_steps' is missing"),
        ({"footprint": -1}, "must not be negative"),
        ({"footprint": "[[0, 0], [1, 1]]"}, "3 to 100 points"),
        ({"zones": {"pit": "absent.yaml"}}, "zones.pit: absent.yaml"),
        ({"constants": [1]}, "must map names to values"),
    ],
)
def test_a_wrong_change_is_named(changes, message):
    with pytest.raises(ModelError, match=message):
        Model.parse(TEXT, **changes)


def test_a_map_without_a_file_says_how_to_give_it():
    with pytest.raises(MissingMap, match=r"`maps.walls`.*`map` topic") as caught:
        Model.parse(TEXT + "maps: {walls: }")
    assert caught.value.name == "walls"
    assert Model.parse(TEXT + "maps: {walls: }", maps={"walls": ROOM}).maps == {"walls": ROOM}


def test_a_model_takes_over_the_regions_of_another():
    first = Model.parse(TEXT + "maps: {walls: }", maps={"walls": ROOM})
    second = Model.parse(
        TEXT.partition("zones")[0],
        maps=first.maps,
        zones=first.zones,
        footprint=first.footprint,
        add_regions=True,
    )
    assert (second.maps, second.zones) == (first.maps, first.zones)
    assert second.footprint == first.footprint
