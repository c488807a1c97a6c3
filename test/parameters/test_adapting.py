"""Parameters adapt a model, from a file and from flags."""

from argparse import Namespace
from pathlib import Path

import pytest

from dd_estimator import InputError
from dd_estimator.cli.loading import load_settings

from support.data import CART

MODEL = CART.replace("slip: 0.1", "slip: worst") + "constants: {worst: 0.1}\nmaps: {room: no.yaml}"


def write_map(folder, resolution):
    folder.mkdir(exist_ok=True)
    (folder / "map.pgm").write_bytes(b"P5 2 2 255 " + bytes([0, 254, 254, 254]))
    (folder / "map.yaml").write_text(
        f"{{image: map.pgm, resolution: {resolution}, origin: [0, 0, 0], negate: 0,"
        " occupied_thresh: 0.65, free_thresh: 0.196}"
    )


@pytest.fixture
def load(command):
    Path("model.yaml").write_text(MODEL)
    write_map(Path("site"), 0.5)
    write_map(Path(), 2)
    Path("site/p.yaml").write_text(
        "/**: {ros__parameters: {period: 0.25, constants: {worst: 0.5}, initial: {x: [1, 2]},"
        " maps: {room: map.yaml}}}"
    )
    return lambda param: (
        load_settings(
            Namespace(model="model.yaml", params="site/p.yaml", node=None, param=param)
        ).model
    )


def test_a_file_adapts_the_model_with_paths_from_its_own_folder(load):
    model = load({})
    assert (model.period, model.maps["room"].resolution) == (0.25, 0.5)
    assert model.states[0].initial == pytest.approx((1, 2))
    assert model.disturbances[0].range == pytest.approx((-0.5, 0.5))


def test_flags_win_with_paths_from_the_working_folder(load):
    model = load({"initial.x": "[-3, 2*pi]", "maps.room": "map.yaml"})
    assert model.maps["room"].resolution == 2
    assert model.states[0].initial == pytest.approx((-3, 6.2831853))


@pytest.mark.parametrize("name", ["constants.wurst", "initial.z", "maps.hall", "zones.pond"])
def test_a_name_that_the_model_lacks_is_an_error(load, name):
    with pytest.raises(InputError, match=name.partition(".")[2]):
        load({name: "1"})


@pytest.mark.parametrize("output", ["site/map.yaml", "site/map.pgm"])
def test_no_output_replaces_a_map(load, command, output):
    Path("log.csv").write_text("time,v,gap\n0,0,1\n")
    code, printed = command("run", "model.yaml", "log.csv", "--params", "site/p.yaml", "-o", output)
    assert code == 2 and "uses it for something else" in printed
