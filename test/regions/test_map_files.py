"""Reading maps as Nav2 does, and the distance transform."""

import numpy as np
import pytest
from PIL import Image

from dd_estimator import Map, Model, ModelError, limits
from dd_estimator.regions.distances import NO_SEED, squared_distances
from dd_estimator.regions.map_image import reads_plain_pgm

from support import shapes
from support.data import CART, SHARED, needs_shared

KEYS = {
    "image": "room.png",
    "resolution": 0.5,
    "origin": [1, 2, 0.5],
    "negate": 0,
    "occupied_thresh": 0.65,
    "free_thresh": 0.196,
}
GREYS = np.array([[0, 100, 205, 254]], np.uint8)


def written(folder, picture=None, **changes):
    (picture or Image.fromarray(GREYS)).save(folder / "room.png")
    lines = [f"{key}: {value}\n" for key, value in (KEYS | changes).items() if value is not None]
    (folder / "map.yaml").write_text("".join(lines))
    return folder / "map.yaml"


@needs_shared
def test_other_peoples_maps_give_the_grids_of_nav2s_own_loader():
    files = sorted((SHARED / "maps").glob("*/map.yaml"))
    assert files
    for file in files:
        if "ascii" in file.parent.name and not reads_plain_pgm():
            with pytest.raises(ModelError, match=r"pixels as text, which needs Pillow 9\.2"):
                Map.load(file)
            continue
        expected = np.load(file.with_name("expected.npz"))["jazzy"]
        assert np.array_equal(Map.load(file).cells, expected), file


@pytest.mark.parametrize(
    ("changes", "cells"),
    [
        ({}, [100, -1, -1, 0]),
        ({"negate": "true"}, [0, -1, 100, 100]),
        ({"mode": "Scale", "free_thresh": 0.1, "occupied_thresh": 0.9}, [100, 63, 12, 0]),
        ({"mode": "raw"}, [0, 100, -1, -1]),
        ({"occupied_thresh": 1, "free_thresh": 0}, [100, -1, -1, -1]),
    ],
)
def test_each_mode_turns_greys_into_cells(tmp_path, changes, cells):
    grid = Map.load(written(tmp_path, **changes))
    assert grid.cells.tolist() == [cells]
    assert (grid.resolution, grid.origin, grid.warnings) == (0.5, (1, 2, 0.5), ())


@pytest.mark.parametrize("mode", ["RGB", "RGBA", "LA", "P", "I;16"])
def test_an_image_editors_formats_give_the_same_cells_bottom_row_first(tmp_path, mode):
    greys = np.vstack([GREYS, GREYS[:, ::-1]])
    deep = Image.fromarray(greys.astype(np.uint16) * 257)
    picture = deep if mode == "I;16" else Image.fromarray(greys).convert(mode)
    assert Map.load(written(tmp_path, picture)).cells.tolist() == [
        [0, -1, -1, 100],
        [100, -1, -1, 0],
    ]


def test_any_transparency_is_unknown(tmp_path):
    picture = Image.fromarray(np.array([[[0, 255], [0, 254], [255, 0], [255, 255]]], np.uint8))
    assert Map.load(written(tmp_path, picture)).cells.tolist() == [[100, -1, -1, 0]]


def test_a_model_finds_its_map_beside_itself_and_passes_on_its_warnings(tmp_path):
    written(tmp_path, free_thresh=0.25, moed="raw")
    (tmp_path / "m.yaml").write_text(CART + "maps: {walls: map.yaml}")
    stray, grey = Model.load(tmp_path / "m.yaml").warnings
    assert "'moed' is ignored" in stray
    assert "unknown space" in grey and "free_thresh: 0.196" in grey


def test_a_mask_that_keeps_nothing_out_is_reported(tmp_path):
    mask = written(tmp_path, Image.fromarray(GREYS[:, 1:]))
    (warning,) = shapes.model_with(zones={"stairs": mask}).warnings
    assert "'stairs' keeps nothing out" in warning


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"image": "gone.pgm"}, "map.yaml:1: image: the image .*gone.pgm does not exist"),
        ({"image": "map.yaml"}, "is not a PGM"),
        ({"image": r"C:\maps\room.png"}, "on a Windows machine; .* write `image: room.png`"),
        ({"image": "/home/ann/Room.PNG"}, "does not exist; .* write `image: room.png`"),
        ({"image": r'"maps\room.png"'}, "a backslash starts an escape"),
        ({"image": r'"C:\Users\room.png"'}, "a backslash starts an escape"),
        ({"origin": "\n  - 1\n\t- 2\n  - 0"}, "map.yaml:5: this line is indented with a tab"),
        ({"image": ""}, "names no file"),
        ({"resolution": None, "resolutoin": 1}, "'resolution' is missing .found 'resolutoin'"),
        ({"resolution": "0,05"}, "map.yaml:2: resolution: expected a number, not '0,05'"),
        ({"resolution": 0}, "resolution must be"),
        ({"origin": [1, 2]}, r"origin must be \[x, y, yaw\]"),
        ({"origin": "[0, .nan, 0]"}, "expected a number"),
        ({"negate": "maybe"}, "expected true or false"),
        ({"occupied_thresh": 65}, "between 0 and 1"),
        ({"free_thresh": 0.7}, "above occupied_thresh"),
        ({"mode": "binary"}, "one of trinary, scale, raw"),
    ],
)
def test_a_bad_key_is_named(tmp_path, changes, message):
    with pytest.raises(ModelError, match=message):
        Map.load(written(tmp_path, **changes))


@pytest.mark.parametrize(
    ("size", "message"),
    [
        ("16001 2", "past the limit"),
        ("10000 10000", "past the limit"),
        ("90000 90000", "past the limit"),
        ("20 20", "cannot read the image"),
    ],
)
def test_an_image_is_refused_by_its_header_or_for_being_cut_short(tmp_path, size, message):
    (tmp_path / "room.pgm").write_bytes(f"P5\n{size}\n255\nabc".encode())
    with pytest.raises(ModelError, match=message):
        Map.load(written(tmp_path, image="room.pgm"))


@pytest.mark.parametrize("cells", [[0, 0], [[0.5]], [[255]], np.zeros((0, 3), int)], ids=repr)
def test_cells_that_are_no_occupancy_grid_are_refused(cells):
    with pytest.raises(ModelError, match="cells"):
        Map(cells, 0.05)


def test_a_map_of_pure_speckle_is_refused_as_a_region(monkeypatch):
    monkeypatch.setattr(limits, "REGION_EDGES", 100)
    model = shapes.model_with(maps={"it": Map(np.indices((9, 9)).sum(axis=0) % 2 * 100, 1)})
    with pytest.raises(ModelError, match="limit of 100 straight pieces"):
        shapes.evaluator(model, "it(x, y)")


def test_the_distance_transform_is_exact():
    rng = np.random.default_rng(0)
    for density in (0.0, 0.005, 0.05, 0.5) * 25:
        seeds = (rng.random(rng.integers(1, 25, 2)) < density).T
        offsets = np.indices(seeds.shape)[..., np.newaxis] - np.argwhere(seeds).T[:, None, None]
        expected = (offsets**2).sum(axis=0).min(axis=-1, initial=NO_SEED)
        assert np.array_equal(squared_distances(seeds), expected)


PIXELS = bytes([10, 254, 254, 0, 32, 254, 13, 254])


@pytest.mark.parametrize(
    "data",
    [
        b"P5\n4 2\n255\n" + PIXELS + b"\n",
        b"P5\r4 2\r255\r" + PIXELS,
        b"P5\r\n# saved\r\n4 2\r\n255\r\n" + PIXELS,
        b"P5\r\n4 2\r\n255\r\n" + PIXELS + b"\r\n",
        (b"P5\n4 2\n255\n" + PIXELS).replace(b"\n", b"\r\n"),
        b"P5 4 2 255 \n" + PIXELS,
        b"P5\n4 2\n255\n\n" + PIXELS,
        b"P5\n4 2\n255\n# saved\n" + PIXELS,
        b"P5\r\n4 2\r\n65535\r\n" + bytes(np.repeat(list(PIXELS), 2).tolist()),
        b"P6\r\n4 2\r\n255\r\n" + bytes(np.repeat(list(PIXELS), 3).tolist()),
        b"P4\r\n4 2\r\n\x90\xa0",
    ],
)
def test_a_headers_line_ends_do_not_shift_the_map(tmp_path, data):
    (tmp_path / "room.pgm").write_bytes(data)
    grid = Map.load(written(tmp_path, image="room.pgm"))
    assert (grid.cells.tolist(), grid.warnings) == ([[100, 0, 100, 0], [100, 0, 0, 100]], ())


def test_more_pixels_than_the_header_says_draw_a_warning(tmp_path):
    (tmp_path / "room.pgm").write_bytes(b"P5\n3 2\n255\n" + PIXELS)
    (warning,) = Map.load(written(tmp_path, image="room.pgm")).warnings
    assert "2 bytes more than its 3 x 2 pixels" in warning


def test_unknown_space_that_scale_mode_frees_draws_a_warning(tmp_path):
    (warning,) = Map.load(written(tmp_path, mode="scale")).warnings
    assert "as free under mode: scale" in warning and "Set mode: trinary" in warning


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (": ", ":\t"),
        ("\n", "\t# note\n\t\n"),
        (" [1, 2, 0.5]", "\n\t- 1\n\t- 2\n\t- 0.5"),
        ("room.png", r".\inner\..\room.png"),
    ],
)
def test_tabs_and_backslashes_read_like_spaces_and_slashes(tmp_path, old, new):
    (tmp_path / "inner").mkdir()
    file = written(tmp_path)
    file.write_text(file.read_text().replace(old, new))
    grid = Map.load(file)
    assert (grid.cells.tolist(), grid.origin) == ([[100, -1, -1, 0]], (1, 2, 0.5))
