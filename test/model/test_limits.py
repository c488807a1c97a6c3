"""A file past a limit is refused before the slow YAML parser starts; one at the limit is not."""

import json

import pytest

from dd_estimator import Model, ModelError, limits
from dd_estimator.document import YAML
from dd_estimator.model.file.outline import check_outline

MOST = 3000


def table(count, row="    k{}: {{a: 1}}\n", use="for_each"):
    rows = "".join(map(row.format, range(count)))
    return f"measurements:\n  z: {{equation: s + a, {use}: T, noise: 1}}\ntables:\n  T:\n{rows}"


def as_json(count):
    tables = {"T": {f"k{k}": {"a": 1} for k in range(count)}}
    return json.dumps({"tables": tables, "measurements": {"z": {"for_each": "T"}}})


@pytest.fixture(autouse=True)
def _small_limit_and_no_parser(monkeypatch):
    monkeypatch.setattr(limits, "MEASUREMENTS", MOST)
    monkeypatch.setattr(YAML, "compose", lambda *_: pytest.fail("it was parsed"))


@pytest.mark.parametrize(
    ("text_of", "most", "message"),
    [
        (table, MOST, "table rows included"),
        (lambda n: table(n, use="any_of"), MOST, "table rows included"),
        (lambda n: table(n, "    k{}:\n      a: 1\n").replace("\n", "\r\n"), MOST, "table rows"),
        (as_json, MOST, "table rows included"),
        (lambda n: "curves:\n  c:\n" + "  - - 1\n    - 2\n" * n, 1000, "2 to 1000 points"),
        (lambda n: "zones:\n  z: [" + "1.000, 2.000, " * n + "]", 1000, "3 to 1000 points"),
        (lambda n: "let:\n  a: >\n" + "    s +\n" * n, 10_000, "20000 symbols"),
        (lambda n: f"let: {{a: '{'(' * n}s{')' * n}'}}\n#{' ' * 10_000}", 100, "nested deeper"),
        (lambda n: f"outliers: {{at_most: {n}}}\n{table(MOST)}", 100, "from 0 to 100"),
    ],
    ids=["rows", "any_of", "block", "json", "curve", "zone", "long", "deep", "outliers"],
)
def test_one_more_than_the_limit_is_refused_at_once(text_of, most, message):
    check_outline(text_of(most), "m.yaml")
    with pytest.raises(ModelError, match=message):
        Model.parse(text_of(most + 1))


@pytest.mark.parametrize("count", [600, 100_000])
def test_endless_brackets_are_refused_at_once(count):
    with pytest.raises(ModelError, match="nested too deeply"):
        Model.parse("let: " + "[" * count + "]" * count)
