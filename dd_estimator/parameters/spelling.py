"""Finding the parameters that no node reads."""

from __future__ import annotations

from collections.abc import Iterable

from ..text import suggestion
from .table import ESTIMATOR, FAMILIES, GUARD, MODEL_VALUES, MONITOR, PLANT, SCOREBOARD, SIGNAL

# A `/**:` section speaks to every node, so each of them accepts the parameters of the others.
_PLAIN = (
    *(name for table in (ESTIMATOR, MONITOR, GUARD, PLANT, SCOREBOARD) for name in table),
    *MODEL_VALUES,
    *("use_sim_time", "start_type_description_service"),
)


def unknown_parameters(names: Iterable[str]) -> dict[str, str]:
    """A message for each name that means nothing to any of our nodes, or to rclpy."""
    return {name: f"unknown parameter {name}{_hint(name)}" for name in names if not _is_known(name)}


def _is_known(name: str) -> bool:
    head, _, rest = name.partition(".")
    if head == "signals":
        signal, _, key = rest.rpartition(".")
        return bool(signal) and key in SIGNAL
    return name in _PLAIN or (bool(rest) and head in (*FAMILIES, "qos_overrides"))


def _hint(name: str) -> str:
    head, _, rest = name.partition(".")
    if head == "signals":
        return suggestion(name.rpartition(".")[2], SIGNAL) or f"; a signal has {', '.join(SIGNAL)}"
    if head in FAMILIES:
        return f"; write it as {head}.NAME"
    members = [f"{family}.{rest}" for family in (*FAMILIES, "signals") if rest]
    if rest and not suggestion(head, (*FAMILIES, "signals")):
        members = []  # or the shared ending alone would make them look alike
    return suggestion(name, (*_PLAIN, *members))
