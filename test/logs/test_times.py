"""The time of a CSV log is read rightly, or the run says what it has done."""

from pathlib import Path

import pytest

from support.data import read_rows

GAUGE = Path(__file__).parent / "faults/models/gauge.yaml"
MODEL = """
period: 3600
states: {s: {initial: 100}}
disturbances: {w: 10}
dynamics: {s: s + w}
measurements: {z: {equation: s, noise: 0.5}}
"""
T = 1_700_000_000


def run(command, text, *more, model=GAUGE):
    Path("log.csv").write_text(text)
    code, printed = command("run", model, "log.csv", *more, "-o", "out.csv")
    assert code == 0, printed
    return [row["time"] for row in read_rows("out.csv")], printed


def export(header, row):
    """Two messages, stamped 0.9 s and 1.1 s after T, which arrive 0.05 s later."""
    stamps = [(T, 9 * 10**8), (T + 1, 10**8)]
    rows = (row.format(s=s, n=n, at=s * 10**9 + n + 5 * 10**7, k=s - T) for s, n in stamps)
    return "\n".join([header, *rows, ""])


EXPORTS = {
    "bagpy": export(
        "Time,header.seq,header.stamp.secs,header.stamp.nsecs,gauge", "{at}e-9,1,{s},{n},1"
    ),
    "bag2csv": export("rosbagTimestamp,header,seq,stamp,secs,nsecs,gauge", "{at},,1,,{s},{n},1"),
    "rosbag_to_csv": export(
        "time,.header.stamp.secs,.header.stamp.nsecs,gauge",
        "2023/11/15/07:13:2{k}.950000,{s},{n},1",
    ),
    "rosbag2_to_csv": export(
        "time,._header._stamp._sec,._header._stamp._nanosec,gauge", "{at}e-9,{s},{n},1"
    ),
    "plotjuggler": export("__time,/a/header/stamp,gauge", "{at}e-9,{s}.{n},1"),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_with_both_times_gives_the_header_stamps_and_says_so(command, name):
    times, printed = run(command, EXPORTS[name])
    assert times == [f"{T}.9", f"{T + 1}.1"] and "takes the arrivals" in printed


@pytest.mark.parametrize("more", [["--column", "time=rosbagTimestamp"], ["-p", "stamp=receive"]])
def test_the_arrivals_can_be_chosen(command, more):
    assert run(command, EXPORTS["bag2csv"], *more)[0] == [f"{T}.95", f"{T + 1}.15"]


@pytest.mark.parametrize(
    ("stamp", "why"), [(",", "empty"), ("0,0", "zero"), ("5,0", "another clock")]
)
def test_unusable_header_stamps_give_way_to_the_arrivals(command, stamp, why):
    text = export("Time,header.stamp.secs,header.stamp.nsecs,gauge", f"{{at}}e-9,{stamp},1")
    times, printed = run(command, text)
    assert times[0] == f"{T}.95" and why in printed and "delay" in printed


def test_an_empty_stamp_column_gives_way_to_another_time(command):
    times, printed = run(command, "stamp,t,gauge\n,0,1\n,0.2,1\n")
    assert times == ["0", "0.2"] and "'stamp' is empty" in printed


@pytest.mark.parametrize(
    ("text", "more"),
    [
        (EXPORTS["bagpy"], ["--column", "time=header.stamp.secs"]),
        (EXPORTS["bag2csv"], ["--column", "time=5"]),
        (EXPORTS["bagpy"].replace("00000000,1\n", "00000000.0,1\n"), []),
        (EXPORTS["bagpy"].replace("gauge\n", "gauge\ns,-,s,ns,m\n"), []),
        (export("sec,nanosec,gauge", "{s},{n},1"), []),
        (export("time_sec,time_nsec,gauge", "{s},{n},1"), []),
        (export("time,nsecs,gauge", "{s},{n},1"), []),
        (f"tv_sec,tv_usec,gauge\n{T},900000,1\n{T + 1},100000,1\n", []),
    ],
    ids=range(8),
)
def test_seconds_keep_their_fraction(command, text, more):
    assert run(command, text, *more)[0] == [f"{T}.9", f"{T + 1}.1"]


@pytest.mark.parametrize(
    "dates",
    [
        "2026-01-31 2026-02-01",
        "31.01.2026 01.02.2026",
        "1/31/2026 2/1/2026",
        "31-Jan-2026 01-Feb-2026",
        "20260131 20260201",
    ],
)
def test_a_time_of_day_belongs_to_the_date_beside_it(command, dates):
    Path("m.yaml").write_text(MODEL)
    text = "Date,Time,z\n{},17:00:00,5\n{},08:00:00,9\n".format(*dates.split())
    times, printed = run(command, text, model="m.yaml")
    assert len(times) == 16 and times[0] == "1769878800" and "warning" not in printed


def test_an_ambiguous_date_serves_until_it_matters(command):
    Path("m.yaml").write_text(MODEL)
    text = "Date,Time,z\n01/02/2026,23:00:00,5\n02/02/2026,01:00:00,5\n"
    times, printed = run(command, text, model="m.yaml")
    assert times == ["82800", "86400", "90000"] and "which day" in printed
    Path("log.csv").write_text(text.replace("01:00:00", "23:30:00"))
    code, printed = command("run", "m.yaml", "log.csv")
    assert code == 2 and "log.csv:3" in printed and "day or its month first" in printed


def test_a_date_with_slashes_throughout(command):
    text = "time,gauge\n2024/01/01/02:31:30.000000,1\n2024/01/01/02:31:30.200000,1\n"
    assert run(command, text)[0] == ["1704076290", "1704076290.2"]


@pytest.mark.parametrize(
    ("steps", "warns"),
    [
        ([*range(30), *range(30)], True),
        ([*range(100), *range(80, 120)], True),
        ([*range(30, 0, -1)], False),
        ([k * 7 % 30 if k % 2 else 29 - k for k in range(30)], False),
        ([*range(10), 11, 10, *range(12, 30)], False),
    ],
    ids=["restart", "set back", "reversed", "shuffled", "swapped"],
)
def test_a_clock_that_starts_again_draws_a_warning(command, steps, warns):
    _, printed = run(command, "time,gauge\n" + "".join(f"{k / 5},1\n" for k in steps))
    assert ("the time goes back" in printed) == warns


def test_one_sensor_after_another_is_no_restart(command):
    rows = [f"{k / 10},0,\n" for k in range(30)] + [f"{k / 10},,1\n" for k in range(30)]
    assert "warning" not in run(command, "time,v,gap\n" + "".join(rows), model="cart.yaml")[1]


@pytest.mark.parametrize(
    "text",
    [
        "0,3,1\n0.2,1,1\n",
        "0;3;1\n0,2;1;1\n",
        "# a comment\n\n0.0   3  1\n0.2   1  1\n",
        "at,x,x\n0,3,1\n0.2,1,1\n",
    ],
)
def test_columns_are_chosen_by_number(command, text):
    assert run(command, text, "--column", "time=1", "--column", "gauge=3")[0] == ["0", "0.2"]
    assert float(read_rows("out.csv")[0]["level_upper"]) == pytest.approx(1.02)
    code, printed = command("run", GAUGE, "log.csv", "--column", "time=1", "--column", "gauge=4")
    assert code == 2 and "'4'" in printed


def test_a_first_row_with_a_bad_time_is_no_header(command):
    Path("log.csv").write_text("n/a,1\n0.2,1\n")
    code, printed = command("run", GAUGE, "log.csv", "--column", "time=1", "--column", "gauge=2")
    assert code == 2 and "log.csv:1: time" in printed


def test_a_gap_over_the_limit_is_refused_before_the_first_step(command):
    rows = "".join(f"{k / 5},1\n" for k in range(1000))
    Path("log.csv").write_text(f"time,gauge\n{rows}900000,1\n")
    code, printed = command("run", GAUGE, "log.csv", "-o", "-")
    assert code == 2 and "a gap over the limit" in printed and ",ok," not in printed


@pytest.mark.parametrize("more", [[], ["-p", "stamp=receive"]])
def test_a_declared_delay_widens_the_readings_of_a_csv_log(command, more):
    Path("m.yaml").write_text(
        MODEL.replace("3600", "1").replace("w: 10", "w: 1").replace("0.5", "0.1")
    )
    rows = "".join(f"{t},{t - 0.5},{t}\n" for t in range(1, 6))
    _, printed = run(
        command, "time,z,true_s\n" + rows, "-p", "signals.z.delay=0.5", *more, model="m.yaml"
    )
    assert "Missed truths: 0 of 5" in printed


@pytest.mark.parametrize(
    ("text", "columns", "cure"),
    [
        ("5,900000000,base,1\n6,100000000,base,1\n", ["time=1", "gauge=4"], "time=1+2"),
        ("time,ms,gauge\n5,900,1\n6,100,1\n", [], "time=time+ms"),
        ("sec,msecs,gauge\n5,900,1\n6,100,1\n", ["time=sec"], "time=sec+msecs"),
        ("time,rest (ms),gauge\n0:00:05,900,1\n0:00:06,100,1\n", [], "time=time+rest (ms)"),
        ("date,time,ms,gauge\n1970-01-01,0:00:05,900,1\n,0:00:06,100,1\n", [], "time=time+ms"),
    ],
)
def test_a_column_that_may_be_the_fraction_is_offered_and_can_be_added(
    command, text, columns, cure
):
    options = [f"--column={own}" for own in columns]
    assert cure in run(command, text, *options)[1]
    others = [own for own in options if "time=" not in own]
    times, printed = run(command, text, *others, "--column", cure)
    assert times == ["5.9", "6.1"] and "fraction" not in printed


@pytest.mark.parametrize("pair", ["time+rest", "time+time", "1+9"])
def test_a_fraction_that_is_no_other_column_is_refused(command, pair):
    Path("log.csv").write_text("time,ms,gauge\n5,900,1\n6,100,1\n")
    code, printed = command("run", GAUGE, "log.csv", "--column", f"time={pair}")
    assert code == 2 and pair in printed


def test_a_heading_may_hold_a_plus(command):
    text = "UTC+2,gauge\n0,1\n0.2,1\n"
    assert run(command, text, "--column", "time=UTC+2")[0] == ["0", "0.2"]


def test_a_signal_named_like_a_unit_is_no_fraction(command):
    Path("m.yaml").write_text(MODEL.replace("{z:", "{us:"))
    assert run(command, "time,us\n0,2\n3600,3\n", model="m.yaml")[0] == ["0", "3600"]


@pytest.mark.parametrize("form", ["{}", "12:00:0{}"])
@pytest.mark.parametrize("rate", [1, 5])
def test_a_clock_that_is_coarser_than_the_rows_draws_a_warning(command, form, rate):
    rows = "".join(f"{form.format(k // rate)},1\n" for k in range(10))
    assert ("repeat the time" in run(command, f"time,gauge\n{rows}")[1]) == (rate > 1)


@pytest.mark.parametrize(
    "form",
    [
        "31/05/2024 13:00:{}",
        "5/31/2024 1:00:{} PM",
        "31.05.2024 13:00:{}",
        "31 May 2024 13:00:{}",
        "31-May-2024 15:00:{}+02:00",
    ],
)
def test_a_local_date_is_read_if_it_can_only_be_one_day(command, form):
    text = f"time,gauge\n{form.format('00.0')},1\n{form.format('00.2')},1\n"
    assert run(command, text)[0] == ["1717160400", "1717160400.2"]


def test_a_spreadsheets_days_draw_a_warning_until_they_are_declared(command):
    rows = "".join(f"{45443.5 + k / 86_400:.10f},1\n" for k in range(3))
    assert "time (days)" in run(command, f"time,gauge\n{rows}")[1]
    times, printed = run(command, f"time (days),gauge\n{rows}")
    assert len(times) == 11 and "spreadsheet" not in printed
