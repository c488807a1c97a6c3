"""Preparing the sections of a parameter file for nodes that a launch file puts in a namespace."""

from __future__ import annotations

from pathlib import Path

from .adapting import located
from .file import Sections, matches
from .table import Parameter

NODES = ("estimator", "monitor", "guard")


def moved_into(namespace: str, sections: Sections) -> Sections:
    """The sections headed by a bare name such as `guard`, under that name in the namespace.

    ROS applies such a section only to `/guard`, but Nav2's launch files move it in this way. It
    stays behind if the file has a section of its own for the node in the namespace.
    """
    written_for = [name for name in sections if not name.startswith("*")]
    return {
        f"{namespace}/{node}": sections[node]
        for node in NODES
        if namespace
        and node in sections
        and not any(matches(name, f"{namespace}/{node}") for name in written_for)
    }


def with_full_paths(sections: Sections, folder: Path) -> Sections:
    """The sections of a file in `folder`, such that they mean the same in a file elsewhere."""
    result = {name: located(values, folder) for name, values in sections.items()}
    for values in result.values():
        if (model := folder / str(values.get("model", ""))).is_file():
            values["model"] = str(model.absolute())
        if "use_sim_time" in values:  # rclpy reads it, and takes no text
            flag = Parameter(False, "")
            values["use_sim_time"] = flag.convert("use_sim_time", values["use_sim_time"])
    return result
