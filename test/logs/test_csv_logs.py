import tracemalloc
from pathlib import Path

import pytest

from dd_estimator import Model
from dd_estimator.logs.csv.log import read_csv

from support.data import CART, read_rows

TIMES, REST = ["0", "0.1", "0.2", "0.3"], [",1,0.5", ",1.5,0.62", ",-1,", ",0,0.66"]


def log(header="time,v,gap", times=TIMES):
    return "\n".join([header, *map(str.__add__, times, REST)]) + "\n"


CLEAN = log()
LINES = CLEAN.splitlines(keepends=True)
SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "code page": ("Messung Größe\n" + CLEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "title and blanks": "Run 4, time 12:00\n\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "comments": CLEAN + "# the battery ran out\n",
    "extra columns": CLEAN.replace("\n", ",note\n"),
    "headers": log(" Time (s), V , Gap [m]"),
    "milliseconds": log("time (ms),v,gap", ["0", "100", "200", "300"]),
    "epoch": log(times=[repr(1.7e9 + 0.123 + k / 10) for k in range(4)]),
    "iso": log(times=[f"2024-05-31T12:00:00.{k}+02:00" for k in range(4)]),
    "unsorted": "".join(LINES[k] for k in (0, 3, 1, 4, 2)),
    "a row per signal": CLEAN.replace("0.1,1.5,0.62", "0.1,,0.62\n0.1,1.5,"),
    "joined files": "".join(LINES[k] for k in (0, 1, 2, 0, 3, 4)),
    "marks for no value": CLEAN.replace("-1,", "-1,N/A"),
}
REFUSED = {
    "no column for gap; did you mean 'gaps'": log("time,v,gaps"),
    "'gap' heads more than one column": CLEAN.replace("gap", "gap,gap"),
    "no header with a `time` column": log("when,v,gap"),
    ":3: gap: 'high' is not a number": CLEAN.replace("0.62", "high"),
    ":3: 4 cells under 3 headings": CLEAN.replace("0.62", "0,62"),
    "mixes two kinds of decimal marks": CLEAN.replace(",", ";").replace("0.62", "0,62"),
    "may mark decimals or thousands": 'time,v,gap\n0,1,"1,234"\n',
    "its day or its month first": log(times=["01/02/2024 10:00"] * 4),
    "head the column `time (ms)`": log(times=[str(170_000_000_000 + k) for k in range(4)]),
    "a gap over the limit": log(times=["0", "0.1", "0.2", "1700000000"]),
    "the last row is cut off": CLEAN[:-6],
    ":2: time: '#VALUE!' is neither": log(times=["#VALUE!", *TIMES[1:]]),
    "no rows": "time,v,gap\n",
    "the file is empty": "",
}


def run(command, content):
    Path("log.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return command("run", "cart.yaml", "log.csv", "-o", "out.csv")


@pytest.mark.parametrize("name", SAME)
def test_a_file_as_people_save_it_gives_the_clean_result(command, name):
    results = []
    for content in (CLEAN, SAME[name]):
        assert run(command, content)[0] == 0
        results.append([(row["x_lower"], row["x_upper"]) for row in read_rows("out.csv")])
    assert results[0] == results[1] and len(results[0]) == 4


@pytest.mark.parametrize("message", REFUSED)
def test_an_unusable_file_is_explained_and_the_output_left_alone(command, message):
    Path("out.csv").write_text("earlier")
    code, printed = run(command, REFUSED[message])
    assert code == 2 and message in printed
    assert Path("out.csv").read_text() == "earlier" and len(list(Path().iterdir())) == 3


def test_a_missing_column_can_be_allowed_but_is_still_reported(command):
    Path("log.csv").write_text(log("time,v,other"))
    code, printed = command("run", "cart.yaml", "log.csv", "--allow-missing")
    assert code == 0 and "warning: log.csv: no column for gap" in printed


@pytest.mark.parametrize("order", [1, -1])
def test_a_log_is_not_held_in_memory(tmp_path, order):
    rows = (f"{k / 10},0.0,0.5\n" for k in range(20_000)[::order])
    (tmp_path / "log.csv").write_text("time,v,gap\n" + "".join(rows))
    model = Model.parse(CART)
    tracemalloc.start()
    count = sum(1 for _ in read_csv(tmp_path / "log.csv", model).samples)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert count == 40_000 and peak < 20 * count


def long_log(changes):
    """Past its first lines, a log of plain numbers is read by column."""
    rows = {k: f"{1700000000 + k / 10:.1f},{k % 3}.5,{k}.25" for k in range(1000)} | changes
    return "time,v,gap\n" + "".join(f"{row}\n" for row in rows.values())


@pytest.mark.parametrize("room", [True, False])
@pytest.mark.parametrize(
    "row",
    [
        "1700000051.1,,7.0",
        " 1700000051.1, N/A, 7",
        '"1700000051.1","",7e0',
        '1700000051.1,"\n",7.0',
        "1700000051.1,,7.0\n# 1,2,3\n\ntime,v,gap",
        "1700000051.10000000004,,+7.",
    ],
)
def test_an_odd_row_deep_in_a_log_is_read_like_any(tmp_path, monkeypatch, row, room):
    (tmp_path / "log.csv").write_text(long_log({511: row}))
    if not room:
        monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    expected = [
        (17 * 10**17 + k * 10**8, name, value, "log.csv")
        for k in range(1000)
        for name, value in ([("gap", 7.0)] if k == 511 else [("v", k % 3 + 0.5), ("gap", k + 0.25)])
    ]
    assert sorted(read_csv(tmp_path / "log.csv", Model.parse(CART)).samples) == sorted(expected)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1700000070.0,1_0,2", "v: '1_0' is not a number"),
        ("1700000070.0,\N{ARABIC-INDIC DIGIT ONE},2", "is not a number"),
        ("1700000070.0,1,2,3", "4 cells under 3 headings"),
        (",1,2", "'time' is empty"),
        ("17000000700.0,1,2", "too large for seconds"),
        ('1700000070.0,"1,2', "the row never ends"),
    ],
)
def test_a_bad_row_deep_in_a_log_is_named(command, row, message):
    code, printed = run(command, long_log({700: row}))
    assert code == 2 and "log.csv:702: " in printed and message in printed
