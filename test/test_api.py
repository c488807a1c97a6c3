"""docs/api.md lists every public name, with the arguments and defaults that the code has.

`PYTHONPATH=. python test/test_api.py` prints the page as it should be. That keeps the page's own
descriptions, and takes those of new names from their docstrings.
"""

import ast
import dataclasses
import inspect
import re
import textwrap
from enum import Enum
from functools import cached_property
from pathlib import Path

import dd_estimator
from dd_estimator.model.file.changes import Changes
from dd_estimator.observer.poses.track import Location
from dd_estimator.observer.replay.runs import Run

PAGE = Path(__file__).parents[1] / "docs/api.md"
CLASSES = {name: getattr(dd_estimator, name) for name in dd_estimator.__all__}
CLASSES |= {"Location": Location, "Run": Run}  # public methods return these
ERRORS = [name for name, kind in CLASSES.items() if issubclass(kind, Exception)]
NAME = re.compile(r"`(\.?\w+)[^`]*`")
INTERNAL = "Internal: "
HEAD = "| Name | Meaning |\n|---|---|\n"


def arguments(function):
    signature = inspect.signature(function)
    own = [p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"]
    return str(inspect.Signature(own)).replace("'", '"')


def attributes(kind):
    """The fields of a record, or else what its constructor assigns."""
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind)]
    if not inspect.isfunction(kind.__init__):
        return getattr(kind, "_fields", ())
    nodes = ast.walk(ast.parse(textwrap.dedent(inspect.getsource(kind.__init__))))
    stored = [n for n in nodes if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store)]
    return [node.attr for node in stored if ast.unparse(node.value) == "self"]


def members(kind):
    """Each public member's name, what follows that on the page, and its docstring."""
    if issubclass(kind, Enum):
        yield from ((f".{item.name}", f' = "{item.value}"', "") for item in kind)
        return
    given = ()
    if kind.__name__ not in (
        "Estimate",
        "Location",
        "Model",
        "Run",
        "Scan",
    ):  # users do not call these
        given = inspect.signature(kind).parameters
        yield kind.__name__, arguments(kind), kind.__doc__
    yield from ((f".{name}", "", "") for name in attributes(kind) if name not in given)
    for name, member in vars(kind).items():
        if isinstance(member, property | cached_property):
            yield f".{name}", "", member.__doc__
        elif inspect.isroutine(member) and not name.startswith("_"):
            yield f".{name}", arguments(getattr(kind, name)), getattr(kind, name).__doc__


def updated(kind, section):
    """The section without the names that are gone, and with a row for each new one."""
    found = {name: own for name, *own in members(kind) if not name.startswith("._")}
    lines = []
    for line in section.splitlines():
        cell, _, meaning = line.partition(" | ")
        names = [name for name in NAME.findall(cell) if name in found]
        if line.startswith("| `"):
            cell = ", ".join(f"`{name}{found.pop(name)[0]}`" for name in names)
            lines += [f"| {cell} | {meaning}"] if names else []
        elif line.startswith(INTERNAL):
            found = {name: own for name, own in found.items() if name not in names}
            lines.append(INTERNAL + ", ".join(f"`{name}`" for name in names))
        else:
            lines.append(line)
    end = 1 + max(at for at, line in enumerate(lines) if line.startswith("|"))
    lines[end:end] = [
        f"| `{name}{rest}` | {(docstring or 'TODO').splitlines()[0].removesuffix('.')} |"
        for name, (rest, docstring) in found.items()
    ]
    return "\n".join(lines).rstrip() + "\n\n"


def expected_page():
    first, *sections = re.split(r"^(?=## )", PAGE.read_text("utf-8"), flags=re.MULTILINE)
    sections = {section.split("\n")[0].removeprefix("## "): section for section in sections}
    for name, kind in CLASSES.items():
        if name in ERRORS:
            continue
        sections[name] = updated(kind, sections.get(name, f"## {name}\n\n{HEAD}"))
    return (first + "".join(sections.values())).rstrip() + "\n"


def test_the_page_has_every_public_name_with_its_arguments_and_defaults():
    assert PAGE.read_text("utf-8") == expected_page(), __doc__


def test_every_name_is_described_and_every_table_belongs_to_a_public_class():
    page = PAGE.read_text("utf-8")
    assert "TODO" not in page
    assert page.count(HEAD) == len(CLASSES) - len(ERRORS)
    keywords = [field.name for field in dataclasses.fields(Changes)]  # of `Model.load`
    assert [name for name in (*ERRORS, *keywords) if f"`{name}`" not in page] == []


if __name__ == "__main__":
    print(expected_page(), end="")
