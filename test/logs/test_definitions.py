"""Bags whose definitions, encodings or checksums need care."""

import struct
import zlib
from pathlib import Path

import pytest

from support.data import needs, read_rows

pytestmark = needs("rosbags")
MODEL = """
period: 1
states: {s: {initial: 300}}
disturbances: {w: 1}
dynamics: {s: s + w}
measurements: {z: {equation: s, noise: 0.5}}
"""
CDR, MAGIC, FIVE = b"\0\1\0\0", b"\x89MCAP0\r\n", struct.pack("<d", 5.0)
BAR = "=" * 80 + "\n"


def text(value):
    return struct.pack("<I", len(value)) + value.encode()


def record(op, body):
    return struct.pack("<BQ", op, len(body)) + body


def chunk(inner, stored=None, compression="", checksum=True):
    stored = stored or inner
    head = struct.pack("<QQQI", 0, 0, len(inner), zlib.crc32(inner) * checksum)
    return record(6, head + text(compression) + struct.pack("<Q", len(stored)) + stored)


def message(second, data):
    return record(5, struct.pack("<HIQQ", 1, 0, *[second * 10**9] * 2) + data)


def write(definition, chunks, encoding="cdr"):
    profile = {"cdr": "ros2", "ros1": "ros1"}.get(encoding, "")
    form = "ros2idl" if "module" in definition else f"{profile}msg"
    schema = record(3, b"\1\0" + text("demo/msg/Level") + text(form) + text(definition))
    channel = record(4, b"\1\0\1\0" + text("/a") + text(encoding) + bytes(4))
    start = MAGIC + record(1, text(profile) + text("")) + schema + channel
    Path("a.mcap").write_bytes(start + chunks + record(15, bytes(4)) + record(2, bytes(20)) + MAGIC)


def read(command, *more, field="level"):
    Path("m.yaml").write_text(MODEL)
    pairs = {"topic": "/a", "type": "demo/msg/Level", "field": field, "delay": 0}
    binding = [word for key, own in pairs.items() for word in ("-p", f"signals.z.{key}={own}")]
    code, printed = command("run", "m.yaml", "a.mcap", *binding, *more, "-o", "out.csv")
    rows = read_rows("out.csv") if code == 0 else []
    return [round((float(r["s_lower"]) + float(r["s_upper"])) / 2, 6) for r in rows], printed


@pytest.mark.parametrize(
    ("definition", "field", "encoding", "value"),
    [
        ("byte level", "level", "cdr", 200),
        ("byte[1] level", "level[0]", "cdr", 200),
        ("module demo { module msg { struct Level { octet level; }; }; };", "level", "cdr", 200),
        ("char level", "level", "cdr", 200),
        ("byte level", "level", "ros1", -56),
    ],
)
def test_a_byte_is_signed_in_ros_1_only(command, definition, field, encoding, value):
    write(definition, chunk(message(100, CDR * (encoding == "cdr") + b"\xc8")), encoding)
    values, printed = read(command, field=field)
    assert values == [value] and "warning" not in printed


@pytest.mark.parametrize("with_part", [True, False])
def test_idl_may_include_other_files(command, with_part):
    idl = BAR + 'IDL: demo/msg/Level\n#include "builtin_interfaces/msg/Time.idl"\n'
    idl += "module demo { module msg { struct Level {\n"
    idl += "builtin_interfaces::msg::Time at; double level; }; }; };\n"
    part = BAR + "IDL: builtin_interfaces/msg/Time\nmodule builtin_interfaces { module msg {\n"
    part += "struct Time { int32 sec; uint32 nanosec; }; }; };\n"
    write(idl + part * with_part, chunk(message(100, CDR + bytes(8) + FIVE)))
    assert read(command)[0] == [5]


@pytest.mark.parametrize(
    ("stale", "name", "field"),
    [
        ("int64 level", "Level", "level"),
        (f"Part a\n{BAR}MSG: demo/Part\nint64 level", "Part", "a.level"),
    ],
)
def test_a_given_definition_wins_over_the_bags(command, stale, name, field):
    write(stale, chunk(message(100, CDR + FIVE)))
    Path(f"{name}.msg").write_text("float64 level\n")
    assert read(command, "--msg", f"{name}.msg", field=field)[0] == [5]


def test_an_encoding_that_is_not_of_ros_is_refused_by_name(command):
    write("{}", chunk(message(100, b'{"level": 5}')), "json")
    assert "encoded as json" in read(command)[1]


@pytest.mark.parametrize("checker", ["mcap", "mcap, old rosbags", "lz4"])
def test_a_chunk_that_fails_its_checksum_is_left_out(command, monkeypatch, checker):
    import lz4.frame

    if "old" in checker:
        monkeypatch.setattr("dd_estimator.logs.bag.file.version", lambda _: "0.11.0")
    first, middle, last = (message(second, CDR + FIVE) for second in (100, 101, 102))
    stored = lz4.frame.compress(middle, content_checksum=True) if checker == "lz4" else middle
    spoiled = stored.replace(FIVE[-2:], struct.pack("<d", 6.0)[-2:])
    assert spoiled != stored
    bad = chunk(middle, spoiled, "lz4", False) if checker == "lz4" else chunk(middle, spoiled)
    write("float64 level", chunk(first) + bad + chunk(last))
    values, printed = read(command)
    assert values == [5, 5, 5] and "fails its checksum" in printed
