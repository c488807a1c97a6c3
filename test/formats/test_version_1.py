"""Files in `v1` were written by the first release, commit 064254e. They must never be renewed."""

from pathlib import Path

import pytest

from support.data import needs, read_rows

FOLDER = Path(__file__).parent / "v1"


def test_the_model_and_the_parameters_give_the_stored_results(command):
    files = FOLDER / "rover.yaml", FOLDER / "log.csv", "--params", FOLDER / "rover.params.yaml"
    code, printed = command("run", *files, "-o", "now.csv")
    assert code == 0 and "unknown parameter" not in printed
    for now, then in zip(read_rows("now.csv"), read_rows(FOLDER / "results.csv"), strict=True):
        assert list(now) == list(then) and now.pop("status") == then.pop("status")
        assert [*map(float, now.values())] == pytest.approx([*map(float, then.values())], abs=0.2)


@needs("rosbags")
def test_the_stored_bag_reads_with_the_messages_of_today():
    from rosbags.rosbag2 import Reader

    from dd_estimator.logs.bag.file import known_types

    store, rows = known_types(), read_rows(FOLDER / "results.csv")
    with Reader(FOLDER / "results.mcap") as reader:
        messages = [store.deserialize_cdr(data, c.msgtype) for c, _, data in reader.messages()]
    hulls = [message for message in messages if hasattr(message, "lower")]
    assert [hull.lower[0] for hull in hulls] == [float(row["x_lower"]) for row in rows]
    assert [len(m.groups[0].lower) for m in messages if hasattr(m, "groups")][-1] == 6
