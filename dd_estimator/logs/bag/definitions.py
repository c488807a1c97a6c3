"""How to decode a type: by the user's definition, by the bag's own, or as a standard message."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from ...errors import LogError
from ...examples import shipped_folder
from ...text import open_text
from .salvage import Channel

# Bags without definitions are from Humble or before, unless they were converted.
_DISTRIBUTIONS = (Stores.ROS2_HUMBLE, Stores.LATEST, Stores.ROS2_FOXY)
_DIRECTIVE = re.compile(r"^(?:IDL: |[ \t]*#).*$", re.MULTILINE)


def known_types(distribution: Stores = Stores.LATEST) -> Typestore:
    """The standard ROS 2 messages, and ours."""
    store = get_typestore(distribution)
    for file in sorted(shipped_folder("msg").glob("*.msg")):
        store.register(get_types_from_msg(file.read_text("utf-8"), f"dd_estimator/msg/{file.stem}"))
    return store


def message_files(paths: Sequence[Path]) -> list[Path]:
    files = []
    for path in paths:
        found = sorted(path.rglob("*.msg")) if path.is_dir() else [path] * path.is_file()
        if not found:
            raise LogError(f"--msg {path}: no .msg file there")
        files += found
    return files


def stores_for(channel: Channel, files: Sequence[Path]) -> list[Typestore]:
    """The stores to try in turn; none if the type is unknown."""
    carried, kind, is_ros1 = _types_in(channel), channel.type, channel.encoding == "ros1"
    given = [
        name for name in carried if name not in _standard(Stores.LATEST) and _file_of(name, files)
    ]
    given += [kind] if _file_of(kind, files) else []
    if channel.definition.strip() and kind not in carried and not given:
        return []  # a definition that cannot be read may differ from the standard one
    complete = _store(carried, kind, is_ros1)
    if complete and not given:
        return complete
    stores = []
    for distribution in (Stores.ROS1_NOETIC,) if is_ros1 else _DISTRIBUTIONS:
        types, seen = _standard(distribution) | carried, set[str]()
        for name in given:
            _add_given(types, name, files, seen)
        stores += _store(types, kind, is_ros1)
    return stores + complete


def _types_in(channel: Channel) -> dict[str, Any]:
    """Those that the bag defines for this topic; none if that cannot be read."""
    text, types = channel.definition, dict[str, Any]()
    try:
        if "module " in text and "struct " in text:
            for part in text.split("=" * 80 + "\n"):
                idl = _DIRECTIVE.sub("", part)  # whatever it includes is another part
                types.update(get_types_from_idl(idl) if idl.strip() else {})
        elif text.strip():
            types.update(get_types_from_msg(text, channel.type))
    except Exception:  # the parsers let many kinds of error through
        return {}
    return types


def _store(types: dict[str, Any], kind: str, is_ros1: bool) -> list[Typestore]:
    """A store of these types, if they are enough to decode `kind`."""
    store = get_typestore(Stores.EMPTY)
    try:
        store.register(types if is_ros1 else {n: _unsigned(t) for n, t in types.items()})
        store.get_msgdef(kind)
    except Exception:
        return []
    return [store]


def _unsigned(definition: Any) -> Any:
    """A `byte` is signed in ROS 1 and to rosbags, but in ROS 2 it is from 0 to 255."""

    def node(kind: Any, detail: Any) -> tuple[Any, Any]:
        if isinstance(detail, str):  # the name of another message
            return kind, detail
        if isinstance(detail[0], tuple):  # an array
            return kind, (node(*detail[0]), detail[1])
        return kind, ("uint8", 0) if detail[0] in ("byte", "octet") else detail

    constants, fields = definition
    return constants, [(name, node(*field)) for name, field in fields]


@cache
def _standard(distribution: Stores) -> dict[str, Any]:
    return dict(known_types(distribution).fielddefs)


def _file_of(kind: str, files: Sequence[Path]) -> Path | None:
    """By its name, and by its package's folder where that is needed to tell."""
    package, name = kind.partition("/")[0], kind.rpartition("/")[2]
    named = [file for file in files if file.stem == name]
    in_package = [file for file in named if package in file.resolve().parts]
    if (
        not in_package
        and kind in _standard(Stores.LATEST)
        and (package == "std_msgs" or len(named) != 1)
    ):
        return None
    if len({file.resolve() for file in in_package or named}) > 1:
        raise LogError(
            f"--msg: {kind} may be {(in_package or named)[0]} or {(in_package or named)[1]}"
        )
    return next(iter(in_package or named), None)


def _add_given(types: dict[str, Any], kind: str, files: Sequence[Path], seen: set[str]) -> None:
    """The user's definitions of this type and of those within it."""
    if kind in seen or not (file := _file_of(kind, files)):
        return
    seen.add(kind)
    with open_text(file, LogError) as source:
        text = source.read()
    try:
        types.update(get_types_from_msg(text + "\n", kind))
    except Exception:
        raise LogError(f"--msg {file}: not a valid message definition") from None
    for _, (_, detail) in types[kind][1]:
        while isinstance(detail, tuple) and isinstance(detail[0], tuple):
            detail = detail[0][1]  # the element of an array
        if isinstance(detail, str) and detail not in _standard(Stores.LATEST):
            _add_given(types, detail, files, seen)
