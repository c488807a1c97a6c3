"""What a user can say about how to read logs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class LogOptions:
    columns: Sequence[tuple[str, str]] = ()  # a name, and HEADING, NUMBER or FILE:either
    time_unit: str | None = None
    definitions: Sequence[Path] = ()  # .msg files, or folders of packages
    matched: set[tuple[str, str]] = field(default_factory=set)  # the columns that a log has had
    arrivals: bool = False  # of an export with header stamps too, take the times of arrival
    pose: Mapping[str, str] = field(default_factory=dict)  # the truth's name for x, y, z and yaw

    def headings(self, path: Path) -> list[tuple[str, str, tuple[str, str]]]:
        """Each name with a heading that may be meant in this log, and the option that says so."""
        found = []
        for name, text in self.columns:
            file, colon, heading = text.partition(":")
            is_this_file = colon and file in (str(path), path.name, path.stem)
            found.append((name, heading if is_this_file else text, (name, text)))
        return found
