"""The page of `run --report`."""

import html
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from dd_estimator.cli.envelope import Envelope

from support.bags import odometry, write_bag
from support.browser import evaluated, needs_browser
from support.data import CART, ROOT, needs
from support.recorded_room import record, room, seen_in, winding

pytestmark = [needs("matplotlib"), needs("rosbags")]
ODD = "<img src=x onerror=alert(1)>&lt;$\\frac{$\"'"
LOOK = """page => ({
    text: page.body.innerText,
    title: page.title,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    pictures: [...page.images].map(i => [i.naturalWidth, i.clientWidth, i.alt]),
    active: page.querySelectorAll("script, link, iframe, object, a, [onerror]").length,
})"""


def section(name):
    """The text of one part of page.html."""
    found = re.search(
        f'<section id="{name}".*?</section>', Path("page.html").read_text("utf-8"), re.S
    )
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", found[0])).split()) if found else ""


@needs_browser
def test_a_drive_shows_in_a_browser_at_both_widths_and_odd_names_stay_text(command):
    shutil.copytree(ROOT / "config/maps", "maps")
    grid = Path("maps/corridor.yaml").rename(f"maps/{ODD}.yaml")
    given = ("localization", "--params", "localization", "-p", f"maps.walls={grid}")
    command("simulate", *given, "--steps", 15, "-o", f"{ODD}.mcap")
    assert command("run", *given, f"{ODD}.mcap", "--report", "page.html")[0] == 0
    laptop, phone = evaluated("page.html", LOOK, (1280, 360))
    for seen in (laptop, phone):
        assert seen["title"].startswith(f"{ODD}.mcap") and f"map {ODD}.yaml" in seen["text"]
        assert "The robot was not found" in seen["text"] and "2 separate places" in seen["text"]
        assert "Give the start with initial.STATE" in seen["text"]
        assert (seen["overflow"], seen["active"]) == (0, 0)
        assert len(seen["pictures"]) >= 5  # the map, the status, two widths and the fit
        assert all(shown < natural < 3 * shown and alt for natural, shown, alt in seen["pictures"])
    assert not re.search(
        r'(src|srcset|href)="(?!data:)|url\(', Path("page.html").read_text("utf-8")
    )


def test_a_model_without_a_map_gets_its_states_and_a_command_that_makes_the_page_again(command):
    Path("my log.csv").write_text("time,v,gap\n" + "".join(f"{k / 10},0,1\n" for k in range(30)))
    command("run", "cart.yaml", "my log.csv", "-p", "max_boxes=7", "--report", "page.html")
    page = Path("page.html").read_text("utf-8")
    assert section("answer").startswith("All 30 steps of this run of 2.9 s are ok")
    assert "nothing that needs changing" in section("answer")
    assert 'alt="x"' in page and not section("route") and "max_boxes 7" in section("parameters")
    Path("page.html").unlink()
    command(*shlex.split(html.unescape(re.search("\ndd-estimator (.*?)</pre>", page)[1])))
    assert Path("page.html").read_text("utf-8") == page


@pytest.mark.parametrize(
    ("gap", "truth", "outcome", "event"),
    [
        (9, 1, "There was no guarantee on", "No guarantee 1.5 s"),
        (1, 9, "the truth lay outside the set on 1 of the 30", "Truth outside the set 1.5 s"),
    ],
)
def test_a_broken_bound_leads_the_page(command, gap, truth, outcome, event):
    rows = [f"{k / 10},0,{gap if k == 15 else 1},{truth if k == 15 else 1}\n" for k in range(30)]
    Path("log.csv").write_text("time,v,gap,true_x\n" + "".join(rows))
    assert command("run", "cart.yaml", "log.csv", "--report", "page.html")[0] == 1
    assert outcome in section("answer") and "dd-estimator check" in section("answer")
    assert event in section("events")


def test_dropped_and_late_messages_are_counted_with_their_cause(command):
    times = [10**15 + k * 10**8 for k in range(60) if not 40 < k < 50]
    delays = [3 * 10**8 if k in (20, 21, 22) else 10**7 for k in range(len(times))]
    stamps = [0 if k in (5, 6) else time - delays[k] for k, time in enumerate(times)]
    topic = "/<b>odom"
    bag = write_bag(
        "mcap", [(topic, t, odometry(s, 1, 0)) for t, s in zip(times, stamps, strict=True)]
    )
    keys = {"topic": topic, "type": "nav_msgs/Odometry", "field": "pose.pose.position.x"}
    given = [f"-psignals.gap.{key}={value}" for key, value in keys.items()]
    command("run", "cart.yaml", bag, *given, "--allow-missing", "--report", "page.html")
    text = section("messages")
    assert f"{topic} 51 messages 1 s usually 10 ms, at most 300 ms" in text
    assert text.count("2 dropped for a zero stamp") == 1
    assert "3 were recorded over 0.07 s after their stamp" in text
    assert "Inputs unknown" in text and "v is unknown on 100%" in section("answer")


@pytest.mark.parametrize(
    ("name", "message"),
    [("page.pdf", "must end in .html"), ("log.html", "uses it for"), ("no/a.html", "cannot write")],
)
def test_a_name_that_will_not_do_is_refused(command, name, message):
    Path("log.html").write_text(log := "time,v,gap\n0,0,1\n")
    code, printed = command("run", "cart.yaml", "log.html", "--report", name)
    assert code == 2 and message in printed and Path("log.html").read_text() == log


def test_one_step_of_an_unbounded_state_gives_a_page(command):
    Path("open.yaml").write_text(CART.replace("[-5, 5]", "inf"))
    Path("log.csv").write_text("time,v,gap\n0,0,\n")
    command("run", "open.yaml", "log.csv", "--report", "page.html")
    assert "infinite in x" in section("answer") and "No reading of gap" in section("answer")


def test_an_envelope_keeps_the_extremes_of_each_column():
    values = np.random.default_rng(0).normal(size=(1000, 2))
    values[::3, 1] = np.nan
    envelope = Envelope(len(values), 100, 2)
    for step, row in enumerate(values):
        envelope.add(step, row.tolist())
    columns = values.reshape(100, 10, 2)
    assert np.array_equal(envelope.bounds(), [np.nanmin(columns, 1), np.nanmax(columns, 1)])


def test_the_guard_is_asked_about_the_drive(command):
    given = ("localization", "--params", "localization")
    command("simulate", *given, "--steps", 30, "-o", "log.mcap")
    command("run", *given, "log.mcap", "-p", "robot_radius=1.5", "--report", "page.html")
    assert "would have passed 0%" in section("guard") and "Guard would stop" in section("guard")
    assert "Guard would" not in section("events")


def test_scans_that_abstain_are_shown_with_their_cause(command):
    clear = seen_in(room(), winding)
    record(room(), winding, lambda time: clear(time).clip(0, 0.5 if time > 1.25 else 12), seconds=2)
    command("run", "robot.yaml", "bag", "--report", "page.html")
    assert "scans abstained for 35% of the drive" in section("answer")
    assert "Scans abstained 1.3 s" in section("events") and "scans abstained" in section("route")
