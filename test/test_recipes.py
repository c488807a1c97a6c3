"""Each recipe runs as it is written, on a robot that drives along a circle, and holds its truth."""

import math
import random
import re
import shlex
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

from dd_estimator.examples import find_parameters
from dd_estimator.logs.opening import open_log
from dd_estimator.logs.replay import Replay
from dd_estimator.parameters.adapting import adapted_model
from dd_estimator.parameters.file import read_parameters
from dd_estimator.parameters.settings import Settings

from support.data import ROOT, SHARED, needs, needs_shared, read_rows
from support.messages import TF, header, pose, transform, turn, write, xyz

pytestmark = needs("rosbags")
_, *PARTS = re.split(r"^## (.*)\n", (ROOT / "docs/recipes.md").read_text("utf-8"), flags=re.M)
RECIPES = dict(zip(PARTS[::2], PARTS[1::2], strict=True))
START, SECONDS, RADIUS = 1000, 12, 10  # at 1 m/s
ANCHORS = {
    "door": (-5, -5, 2),
    "dock": (12, -4, 2),
    "shelf": (11, 12, 2.5),
    "stairs": (-6, 10, 2.5),
}
METRES_PER_DEGREE = 74_443, 111_202  # east and north, at the recipe's datum


def truth(seconds):
    theta = (seconds - START) / RADIUS
    return {"x": RADIUS * math.sin(theta), "y": RADIUS * (1 - math.cos(theta)), "theta": theta}


def messages(step, noise):
    now = START + step / 10
    x, y, theta = truth(now).values()
    yield "/mocap", "geometry_msgs/msg/PoseStamped", "map", {"pose": pose(x, y, yaw=theta)}
    twist = {"twist": {"linear": xyz(1 + noise(0.02)), "angular": xyz(z=1 / RADIUS)}}
    yield "/odom", "nav_msgs/msg/Odometry", "odom", {"twist": twist}
    on_its_side = turn(roll=math.pi / 2, yaw=theta + noise(0.09))
    imu = {"orientation": on_its_side, "angular_velocity": xyz(y=1 / RADIUS + noise(0.005))}
    yield "/imu", "sensor_msgs/msg/Imu", "imu", imu
    old = truth(now - 0.3 + noise(0.02))
    yield "/tracker", "geometry_msgs/msg/PointStamped", "map", {"point": xyz(old["x"], old["y"])}
    for name, anchor in ANCHORS.items():
        reflection = 4 * (name == "dock" and step % 20 == 15)
        distance = math.dist(anchor, (x, y, 0)) + 0.1 + noise(0.19) + reflection
        yield f"/uwb/{name}", "sensor_msgs/msg/Range", "tag", {"range": distance}
    seen = []
    for key, (mx, my) in {12: (4, 8), 3: (0, 0), 7: (6, 1)}.items():
        ahead = (mx - x) * math.cos(theta) + (my - y) * math.sin(theta) + noise(0.09)
        left = (my - y) * math.cos(theta) - (mx - x) * math.sin(theta) + noise(0.09)
        seen.append({"id": key, "pose": {"pose": pose(-left, 0, ahead - 0.3)}})
    yield "/markers", "aruco_msgs/msg/MarkerArray", "optical", {"markers": seen}
    if step % 5 == 0:
        east, north = x + 2 + noise(0.4), y - 2 + 0.05 * (now - START) + noise(0.4)
        fix = {
            "latitude": 48.1374 + north / METRES_PER_DEGREE[1],
            "longitude": 11.5755 + east / METRES_PER_DEGREE[0],
            "altitude": 520.0,
            "position_covariance": np.eye(3).ravel(),
            "position_covariance_type": 2,
        }
        yield "/fix", "sensor_msgs/msg/NavSatFix", "gps", fix


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    chance = random.Random(0)
    mountings = [
        transform("base_link", "imu", roll=math.pi / 2),
        transform("base_link", "camera", x=0.3),
        transform("camera", "optical", roll=-math.pi / 2, yaw=-math.pi / 2),
    ]
    rows = [(START, "/tf_static", TF, {"transforms": mountings})]
    for step in range(10 * SECONDS + 1):
        now = START + step / 10
        for topic, kind, frame, fields in messages(step, lambda most: chance.uniform(-most, most)):
            rows.append((now, topic, kind, fields | {"header": header(now, frame)}))
    return write(tmp_path_factory.mktemp("recipes") / "drive", rows)


def follow(title, command, drive, *more):
    Path("drive").symlink_to(drive)
    for text in re.findall(r"^```yaml\n(.*?)^```", RECIPES[title], re.M | re.S):
        Path(text.splitlines()[0].removeprefix("# ")).write_text(text)
    [line] = re.findall(r"^dd-estimator (.*)", RECIPES[title], re.M)
    return command(*shlex.split(line), *more)


def missed(rows):
    def holds(row, state, value):
        lower, upper = float(row[f"{state}_lower"]), float(row[f"{state}_upper"])
        return (
            (value - lower) % math.tau <= upper - lower
            if state == "theta"
            else lower <= value <= upper
        )

    return [
        (row["time"], state)
        for row in rows
        for state, value in truth(float(row["time"])).items()
        if f"{state}_lower" in row and not holds(row, state, value)
    ]


WIDTHS = {
    "GPS": {"x": 6.1, "theta": 0.8},
    "An IMU's mounting": {"theta": 0.1},
    "Markers": {"x": 0.4, "theta": 0.1},
    "UWB": {"x": 1.5},
    "A late sensor": {"x": 1.0},
}


def test_every_recipe_is_run():
    assert list(RECIPES) == [*WIDTHS, "Scoring against a truth in the bag"]


@pytest.mark.parametrize("title", WIDTHS)
def test_a_recipe_holds_the_truth(command, drive, title):
    code, printed = follow(title, command, drive)
    assert code == 0, printed
    rows = read_rows("bounds.csv")
    assert len(rows) > 5 * SECONDS and not missed(rows)
    for state, most in WIDTHS[title].items():
        assert float(rows[-1][f"{state}_upper"]) - float(rows[-1][f"{state}_lower"]) < most


def test_the_truth_in_the_bag_shows_that_the_late_sensor_needs_its_shift(command, drive):
    lines = re.findall(
        r"^    (true_x): \{(.*)\}", RECIPES["Scoring against a truth in the bag"], re.M
    )
    bound = [
        f"-psignals.{name}.{pair.replace(': ', '=')}"
        for name, keys in lines
        for pair in keys.split(", ")
    ]
    code, printed = follow("A late sensor", command, drive, *bound)
    assert code == 0 and "Missed truths: 0 of" in printed, printed
    Path("drive").unlink()
    code, printed = follow("A late sensor", command, drive, *bound, "-psignals.seen_x.shift=[0,0]")
    assert code == 1 and "Missed truths: 0 of" not in printed


@needs_shared
def test_outdoor_finds_the_huskys_heading():
    given = read_parameters(find_parameters("outdoor"))
    settings = Settings(adapted_model("outdoor", given), given)
    recording = open_log(SHARED / "bags/husky.bag", settings)
    rows = islice(Replay(recording, settings.observer(), settings.timing, False), 400)
    estimates = [row.result.estimate for row in rows]
    assert {estimate.status for estimate in estimates} == {"ok"}
    assert np.median([own.upper[2] - own.lower[2] for own in estimates]) < 1.5


@needs_shared
def test_markers_from_the_bag_are_those_of_its_export():
    folder = SHARED / "problems/markers"
    given = read_parameters(folder / "params.yaml")
    settings = Settings(adapted_model(folder / "model.yaml", given), given)
    bag, export = (
        sorted(sample[:3] for sample in open_log(folder / name, settings).samples)
        for name in ("run.bag", "exported.csv")
    )
    assert bag == export
