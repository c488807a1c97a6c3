"""`check -o`: suggested bounds that have been tried on the log, as a parameter file."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ..analysis.agreement import Agreement
from ..analysis.residuals import Residuals, own_disturbances
from ..analysis.score import Score
from ..analysis.suggestions import HEADROOM, Suggestions
from ..examples import example_names, find_model
from ..interval.compiler.jit import Floats
from ..logs.output import replacing
from ..logs.recording import Recording
from ..logs.replay import Replay
from ..observer.estimate import Status
from ..parameters.adapting import adapted_model, located
from ..parameters.settings import Settings
from ..text import progress
from ..timeline.tally import Fate
from .findings import report_agreement

_SCALES = (1.0, 1.25, 1.6, 2.0, 2.5, 3.2, 4.0, 6.0, 10.0, 16.0, 32.0, 64.0, 256.0, 1024.0)
_NUMBER = re.compile(r"[-+]?(?:(?:0|[1-9][0-9]*)(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_WORD = re.compile(r"[A-Za-z_]\w+(?:\.\w+)*", re.ASCII)


class Adviser:
    """With `error`, bounds must also agree with a truth that is off by that much, as in `check`."""

    def __init__(
        self,
        settings: Settings,
        recording: Recording,
        declared: Mapping[str, float],
        error: Floats | None,
        constants: Mapping[str, Any],
    ) -> None:
        self._settings, self._recording = settings, recording
        self._declared, self._error = declared, error
        self._constants = dict(constants)  # suggested for the odometry and the scans

    def write(self, target: str, residuals: Residuals, suggestions: Suggestions) -> bool:
        """Returns False, and writes nothing, if no bounds were found under which a run passes."""
        model = self._settings.model
        if model.pose_sensors and not (model.measurements or own_disturbances(model)):
            self._write_for_pose(target, residuals, suggestions)
            return True
        if not (found := self._search(residuals, suggestions)):
            print(
                f"\nNothing is written to {target}: even with {_SCALES[-1]:g} times the noise and "
                "the disturbances, a run is inconsistent or misses the truth. Look at the "
                "equations, the initial bounds, the ranges and the clocks."
            )
            return False
        scale, changes = found
        self._save(target, changes)
        print(f"\nWrote {target}. A run with it is ok on every step of this log", end="")
        print(", and misses no truth." if residuals.truths else ".")
        if scale > 1:
            print(f"For that, bounds had to be widened by a further factor of {scale:.3g}:")
        for name, value in changes.items() if scale > 1 else ():
            print(f"  {name}: {_yaml(value)}")
        if not residuals.truths:
            print("Without a truth that is a lower limit only; the true bounds may be far wider.")
        return True

    def _write_for_pose(self, target: str, residuals: Residuals, suggestions: Suggestions) -> None:
        """There is no noise to widen, and no bound mends a wrong map, so the file is written."""
        changes = suggestions.parameters(self._settings.timing, 1.0, []) | self._constants
        self._save(target, changes)
        tallies = (tally for tally, _ in self._recording.topics.values())
        if any(name.endswith(".sweep") for name in changes) or any(
            tally.fates[Fate.OFF_CLOCK] for tally in tallies
        ):
            print(f"\nWrote {target}. It changes how the bag is read, so check again with it.")
        elif not residuals.truths or self._error is None:
            print(f"\nWrote {target}. It narrows no bound, and the true ones may be far wider.")
        else:
            print(f"\nWrote {target}, and tried it.", end="")
            agreement = Agreement(settings := self._with(changes), self._recording, self._error)
            report_agreement(settings.model, agreement, with_truth=True)

    def _save(self, target: str, changes: Mapping[str, Any]) -> None:
        with replacing(Path(target)) as draft:
            draft.write_text("\n".join(self._lines(changes)) + "\n", encoding="utf-8")

    def _search(
        self, residuals: Residuals, suggestions: Suggestions
    ) -> tuple[float, dict[str, Any]] | None:
        """Widen the bounds that the truth does not show directly, and failing that all of them."""
        spreads, timing = residuals.spreads, self._settings.timing
        every = [(kind, name) for kind in ("noise", "disturbance") for name in spreads[kind]]
        unsure = [(k, name) for k, name in every if k != "noise" or not spreads[k][name].count]
        passed = None
        for scaled in (unsure, every) if unsure != every else (every,):
            for scale in _SCALES if scaled else _SCALES[:1]:
                if passed and scale > 4 * passed[0]:
                    return passed  # the run passes, and what is left no bound seems to explain
                changes = suggestions.parameters(timing, scale, scaled) | self._constants
                settings = self._with(changes)
                agrees = self._agrees(settings)
                if (agrees or not passed) and self._passes(settings):
                    passed = scale, changes
                    if agrees:
                        return self._with_room(suggestions, scale, scaled) or passed
        return passed

    def _with_room(
        self, suggestions: Suggestions, scale: float, scaled: list[tuple[str, str]]
    ) -> tuple[float, dict[str, Any]] | None:
        """A factor that was found by trying is barely enough, so it gets headroom too."""
        if scale == 1:
            return None
        scale *= 1 + HEADROOM
        changes = suggestions.parameters(self._settings.timing, scale, scaled) | self._constants
        return (scale, changes) if self._passes(self._with(changes)) else None

    def _with(self, changes: Mapping[str, Any]) -> Settings:
        given = self._kept(changes) | dict(changes)
        return Settings(adapted_model(self._settings.model.source, given), given)

    def _kept(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """The parameters that were given. A shift for a sensor replaces those of its rows."""
        rows = {
            f"signals.{item.name}.shift"
            for item in self._settings.model.measurements
            if f"signals.{item.sensor.name}.shift" in changes
        }
        given = located(self._settings.given, Path())
        return {name: x for name, x in given.items() if name not in changes and name not in rows}

    def _agrees(self, settings: Settings) -> bool:
        if self._error is None:
            return True
        return not Agreement(settings, self._recording, self._error).first_conflict()

    def _passes(self, settings: Settings) -> bool:
        """As `run` would."""
        replay = Replay(self._recording, settings.observer(), settings.timing, settings.from_ranges)
        score = Score(settings.model, self._declared)
        return all(
            row.result.estimate.status is Status.OK and not score.misses(row)
            for row in progress(replay, "trying the suggestions", replay.steps, unit="steps")
        )

    def _lines(self, changes: Mapping[str, Any]) -> Iterator[str]:
        source = Path(self._settings.model.source)
        shipped = source.stem in example_names() and find_model(source.stem).samefile(source)
        model = source.stem if shipped else os.path.abspath(source)
        yield from ("/**:", "  ros__parameters:")
        for name, value in (self._kept(changes) | {"model": model}).items():
            yield f"    {_key(name)}: {_yaml(value)}"
        yield "    # Suggested by `dd-estimator check` from one log. Another log may need more."
        yield from (f"    {_key(name)}: {_yaml(value)}" for name, value in changes.items())


def _key(name: str) -> str:
    return name if _WORD.fullmatch(name) else json.dumps(name, ensure_ascii=False)


def _yaml(value: Any) -> str:
    """As ROS reads it, for which the items of a list must be of one type."""
    is_list = isinstance(value, list | tuple)
    texts = [
        f"{x:.12g}" if isinstance(x, float) else str(x) for x in (value if is_list else [value])
    ]
    if all(map(_NUMBER.fullmatch, texts)):
        if isinstance(value, float) or (is_list and not all(map(str.isdigit, texts))):
            texts = [re.sub(r"^([-+]?\d+)(?=$|[eE])", r"\1.0", text) for text in texts]
    elif is_list or texts[0] not in ("true", "false"):
        texts = [json.dumps(text, ensure_ascii=False) for text in texts]
    return f"[{', '.join(texts)}]" if is_list else texts[0]
