"""Logs as other programs export them, and bags of other distributions."""

import csv
import shutil
import sqlite3
from pathlib import Path

import pytest

from dd_estimator import Model, ModelError

from support.data import CART, needs, read_rows

FAULTS = Path(__file__).parent / "faults"
GAUGE = FAULTS / "models/gauge.yaml"
NS = 1_700_000_000 * 10**9


def run(command, *arguments, model=GAUGE):
    code, printed = command("run", model, *arguments, "-o", "out.csv")
    assert code == 0, printed
    return read_rows("out.csv"), printed


def spacing(rows):
    return [round(float(row["time"]) - float(rows[0]["time"]), 3) for row in rows]


@pytest.mark.parametrize(
    ("name", "more", "steps"),
    [
        *((name, [], 2) for name in ("comment", "time_ms", "matlab", "euroc_truth")),
        ("temperature", [], 3),
        ("milliseconds", ["--time-unit", "ms"], 6),
        ("rostopic", ["--column", "gauge=field.gauge"], 2),
        ("plotjuggler", ["--column", "gauge=/tank/gauge"], 2),
    ],
)
def test_an_export_reads_as_it_comes(command, name, more, steps):
    rows, _ = run(command, FAULTS / f"logs/{name}.csv", *more)
    assert spacing(rows) == [round(0.2 * k, 3) for k in range(steps)]
    assert float(rows[0]["level_upper"]) == pytest.approx(1.02, abs=0.06)


@pytest.mark.parametrize(
    "text",
    [
        "time,gauge\nms,m\n0,1\n200,1\n",
        "time,gauge\n-,m\n0,1\n0.2,1\n",
        "time;gauge\n[s];[m]\n0;1\n0,2;1\n",
        "timestamp,timestamp_sample,gauge\n61000000,1,1\n61200000,2,1\n",
        "header.stamp.sec,header.stamp.nanosec,gauge\n7,900000000,1\n8,100000000,1\n",
        f"rosbagTimestamp,gauge\n{NS},1\n{NS + 2 * 10**8},1\n",
        f"time,seconds_elapsed,gauge\n{NS},0,1\n{NS + 2 * 10**8},0.2,1\n",
        "Time,gauge\n23:59:59.9,True\n00:00:00.1,true\n",
        "time,gauge\n1:00:00:100 PM,1\n1:00:00:300 PM,1\n",
        "Time,gauge\n31-May-2024 12:00:00.0,1\n31-May-2024 12:00:00.2,1\n",
        "gauge over time\ntime gauge\n0 1\n0.2 1\n",
        f"time,note,gauge\n0,{'x' * 300_000},1\n0.2,,1\n",
    ],
    ids=lambda text: text[:24],
)
def test_other_ways_to_write_two_rows(command, text):
    Path("log.csv").write_text(text)
    rows, _ = run(command, "log.csv")
    assert spacing(rows) == [0, 0.2] and float(rows[1]["level_upper"]) == pytest.approx(1.02)


def test_a_blank_in_aligned_text_stays_in_its_column(command):
    rows, printed = run(command, FAULTS / "logs/aligned.txt", model=FAULTS / "models/tank.yaml")
    assert float(rows[1]["level_upper"]) == pytest.approx(1.01) and "pump on 1 steps" in printed


@pytest.mark.parametrize(
    ("text", "more", "words"),
    [
        ("time x gauge\n0 1 1\n0.2 1\n0.4 1 1\n", [], "do not show which"),
        ("T,gauge\n20.4,1\n20.2,1\n", [], "--column time="),
        ("time,/tank/gauge,b\n0,1,2\n", [], "--column gauge=/tank/gauge"),
        ("time,level\n0,1\n", ["--column", "gauge=levl"], "did you mean 'level'"),
        ("time,level\n0,1\n", ["--column", "gage=level"], "did you mean 'gauge'"),
        ('time,gauge,note\n0,1,"open\n0.2,1,\n', [], "quote left open"),
    ],
)
def test_nothing_is_guessed(command, text, more, words):
    Path("log.csv").write_text(text)
    code, printed = command("run", GAUGE, "log.csv", *more)
    assert code == 2 and words in printed


def test_times_in_milliseconds_are_named(command):
    assert "--time-unit ms" in run(command, FAULTS / "logs/milliseconds.csv")[1]


@pytest.mark.parametrize("name", ["run", "check"])
def test_several_logs_are_merged_by_time(command, name):
    Path("wheels.csv").write_text("time_ms,x\n0,1\n100,1\n")
    Path("laser.csv").write_text("at,x\n0,2\n0.2,2.2\n")
    columns = ["--column", "v=wheels:x", "--column", "gap=laser.csv:x", "--column", "time=at"]
    code, printed = command(name, "cart.yaml", "wheels.csv", *columns, "laser.csv")
    assert code == 0 and "warning" not in printed and ("3 ok" in printed or "agrees" in printed)


@pytest.mark.parametrize("key", ["a;=1+1", "a\t@b", "a,+1", "a| -1"])
def test_a_name_stays_text_under_any_separator_and_reads_back(command, key):
    Path("m.yaml").write_text(
        CART.replace("0.05}", "0.05, for_each: T}") + f'tables: {{T: {{"{key}": {{c: 1}}}}}}'
    )
    assert command("simulate", "m.yaml", "--steps", 2, "-o", "log.csv")[0] == 0
    header = Path("log.csv").read_text().splitlines()[0]
    for separator in ",;\t| ":
        assert not any(
            cell.strip(' "')[:1] in tuple("=+-@")
            for cell in next(csv.reader([header], delimiter=separator))
        )
    assert "warning" not in run(command, "log.csv", model="m.yaml")[1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "states:\n" + "".join(f"  x{k}: {{initial: 1}}\n" for k in range(9000)),
            "1 to 2000 states",
        ),
        ('{"states": {' + "".join(f'"x{k}": {{"initial": 1}}, ' for k in range(9000)), "1 to 2000"),
        ("curves:\n  c: [" + "[1, 1], " * 9000, "2 to 1000 points"),
        ("dynamics:\n  x: " + "x + " * 40_000, "20000 symbols"),
        (
            "measurements:\n"
            + "".join(f"  m{k}: {{for_each: T}}\n" for k in range(21))
            + "tables:\n  T:\n"
            + "".join(f"    r{k}: {{c: 1}}\n" for k in range(5000)),
            "100000 measurements",
        ),
    ],
    ids=["states", "json", "curve", "expression", "rows"],
)
def test_a_limit_is_found_before_the_yaml_is_parsed(text, words):
    with pytest.raises(ModelError, match=words):
        Model.parse(text + "\n]]] no YAML")


def level(kind, field):
    binding = {"topic": "/level", "type": kind, "field": field}
    return [part for key, text in binding.items() for part in ("-p", f"signals.gauge.{key}={text}")]


def packed(data):
    for module in ("compression.zstd", "backports.zstd", "zstandard"):
        try:
            return __import__(module, fromlist=["compress"]).compress(data)
        except ImportError:
            continue
    pytest.skip("no zstd library is installed")


@needs("rosbags")
@pytest.mark.parametrize("form", ["folder", "short type", "bare part", "parts", "messages"])
def test_a_humble_bag_reads_in_every_form(command, form):
    bag = shutil.copytree(FAULTS / "bags/humble_range", Path("bag"))
    part = bag / "humble_range_0.db3"
    if form in ("short type", "messages"):
        (bag / "metadata.yaml").unlink()
        with sqlite3.connect(part) as database:
            database.create_function("packed", 1, packed)
            change = (
                "messages SET data = packed(data)"
                if form == "messages"
                else "topics SET type = 'sensor_msgs/Range'"
            )
            database.execute(f"UPDATE {change}")
    elif form != "folder":
        part.with_suffix(".db3.zstd").write_bytes(packed(part.read_bytes()))
        part.unlink()
        (bag / "metadata.yaml").unlink()
        bag = part.with_suffix(".db3.zstd") if form == "bare part" else bag
    rows, _ = run(command, bag, *level("sensor_msgs/Range", "range"))
    assert len(rows) == 20 and float(rows[-1]["level_lower"]) == pytest.approx(1, abs=0.1)


@needs("rosbags")
def test_a_type_that_the_bag_does_not_define_comes_from_its_file(command):
    arguments = [FAULTS / "bags/humble_custom", *level("my_msgs/msg/Level", "level")]
    assert "--msg" in command("run", GAUGE, *arguments)[1]
    Path("my_msgs/msg").mkdir(parents=True)
    Path("my_msgs/msg/Level.msg").write_text("Inner[1] parts")
    shutil.copy(FAULTS / "bags/Level.msg", "my_msgs/msg/Inner.msg")
    assert len(run(command, *arguments, "--msg", FAULTS / "bags/Level.msg")[0]) == 20
    nested = [arguments[0], *level("my_msgs/Level", "parts[0].level"), "--msg", "my_msgs"]
    assert len(run(command, *nested)[0]) == 20
    Path("Level.msg").write_text("float64[9] level")
    printed = command("run", GAUGE, *arguments, "--msg", "Level.msg")[1]
    assert "no usable sample" in printed and "20 unreadable" in printed


@needs("rosbags")
@pytest.mark.parametrize("target", ["log.mcap", "log/"])
def test_a_simulated_bag_gives_the_results_of_its_csv(command, target):
    for name in ("log.csv", target):
        assert (
            command("simulate", "cart.yaml", "--steps", 30, "--readings", 0.5, "-o", name)[0] == 0
        )
    (first, _), (second, printed) = (
        run(command, name, model="cart.yaml") for name in ("log.csv", target)
    )
    assert first == second and "Missed truths: 0 of 31" in printed


@needs("rosbags")
def test_a_simulated_bag_is_read_whatever_topics_the_parameters_bind(command):
    outdoor = "outdoor", "--params", "outdoor"
    assert command("simulate", *outdoor, "--steps", 5, "-o", "log.mcap")[0] == 0
    code, printed = command("run", outdoor[0], "log.mcap", *outdoor[1:])
    assert code == 0 and "Missed truths: 0 of 6" in printed
