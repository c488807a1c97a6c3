"""The part of `check` that compares the constants of the pose's signals with a log."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..analysis.odometry import Drift, speeds
from ..analysis.pose_log import PoseLog
from ..interval.compiler.jit import Floats
from ..logs.recording import Recording
from ..parameters.settings import Settings
from ..sensors.audit import HEADROOM, Path, helpful_shift
from ..sensors.odometry import Odometry
from ..sensors.pose_model import PoseModel
from ..text import aligned

_BY = ("metre", "radian", "second")
_FROM_REFERENCE = "The constants of the pose, compared with the log's reference:"
_FROM_SCANS = (
    "The constants of the pose, compared with the best-fitting poses, since the log has no "
    "reference.\nThose are taken to be good to a cell and a degree, and cannot show how much "
    "worse the true pose fits."
)


def report(
    settings: Settings, recording: Recording, truth_error: Mapping[str, float]
) -> tuple[list[str], dict[str, Any]]:
    """Print the comparison. Returns what is broken, and the parameters that it suggests."""
    if not (pose := settings.model.pose):
        return [], {}
    check = _Check(settings, pose, PoseLog(settings, pose, recording, truth_error))
    if check.rows:
        print(f"\n{_FROM_REFERENCE if check.log.has_reference else _FROM_SCANS}")
        print(aligned([("", "declared", "seen", "suggested"), *check.rows]))
    else:
        print("\nThe log has no reference and no reading that fits, to compare the odometry with.")
    for note in check.notes:
        print(note)
    return check.broken, check.parameters


class _Check:
    """Judges the odometry and the speeds, and is the `Report` that each sensor writes to."""

    def __init__(self, settings: Settings, pose: PoseModel, log: PoseLog) -> None:
        self._model, self._pose, self.log = settings.model, pose, log
        self.rows: list[tuple[str, ...]] = []
        self.notes, self.broken, self.parameters = list[str](), list[str](), dict[str, Any]()
        sensors = [sensor for sensor in pose.sensors if log.values[sensor.name]]
        found = [(sensor.check(log.of(sensor.name), self), sensor.name) for sensor in sensors]
        times = [log.times[signal.name] for signal in pose.signals if log.values[signal.name]]
        if log.has_reference and times:
            self._motion(log.reference(times[-1]), "")
            return
        for path, name in found:
            if path and np.isfinite(path.poses).any():
                self._motion(path, name)
                return

    def _motion(self, known: Path, matched_by: str) -> None:
        reached, reported = speeds(known), np.zeros(2)
        if (odometry := self._pose.odometry) and (drift := self._drift(known, 0.0)):
            self._judge(odometry, drift)

            def error(shift: float) -> float:
                shifted = self._drift(known, shift)
                return shifted.typical_error() if shifted else math.inf

            if shift := helpful_shift(error):
                # Without a reference either may be to blame, and a scan's stamp more often is.
                blamed = (matched_by, -shift) if matched_by else (odometry.name, shift)
                self.suggest_shift(*blamed)
                if matched_by:
                    self.notes.append(
                        f"Without a reference, the stamps of {odometry.name} may as well be to "
                        "blame. If so, shift those the other way instead, or every bound will "
                        f"hold for a time that is {abs(shift):g} s from its stamp."
                    )
                drift = self._drift(known, shift) or drift
            for what, rates in zip(("metres", "radians"), drift.rates(), strict=True):
                for by, rate in zip(_BY, rates.tolist(), strict=True):
                    name = f"{what}_per_{by}"
                    self.suggest(name, getattr(odometry, name), rate, HEADROOM * rate)
            reported = drift.speeds
        for (name, declared), seen, told in zip(
            vars(self._pose.speeds).items(), reached, reported, strict=True
        ):
            # A robot that was driven gently can still go faster.
            self.suggest(name, declared, seen, max(declared, HEADROOM * max(seen, told)))
            self.broken += [name] * (seen > declared * (1 + 1e-9))

    def _drift(self, known: Path, shift: float) -> Drift | None:
        odometry = self.log.odometry(shift)
        return drift if odometry and (drift := Drift(odometry, known)).windows else None

    def _judge(self, odometry: Odometry, drift: Drift) -> None:
        def rates(what: str) -> Floats:
            return np.array([getattr(odometry, f"{what}_per_{by}") for by in _BY])

        excess = drift.excess(rates("metres"), rates("radians"))
        for what, unit, beyond in zip(("position", "heading"), ("m", "rad"), excess, strict=True):
            if beyond > 1e-6:
                self.broken.append(f"the bound on the odometry's {what}")
                self.notes.append(f"The odometry's {what} errs {beyond:.2g} {unit} past its bound.")
        if (np.array(drift.rates()) > [rates("metres"), rates("radians")]).any():
            self.notes.append(
                "The odometry's three rates add up to one bound, so one alone may be seen above "
                "its declared value while the bound holds."
            )
        if drift.jumps:
            self.notes.append(f"The odometry jumps {drift.jumps} times, which are left out.")

    def note(self, text: str) -> None:
        self.notes.append(text)

    def count(self, sensor: str, bound: str, breaks: Sequence[bool]) -> None:
        if any(breaks):
            self.notes.append(f"{sum(breaks)} of {len(breaks)} readings of {sensor} break {bound}.")
            self.broken += [bound] * (not self._model.outliers and bound not in self.broken)

    def suggest(
        self,
        name: str,
        declared: float,
        seen: float | None,
        wanted: float,
        *,
        is_least: bool = False,
    ) -> None:
        """It becomes a parameter if the model has a constant of that name and value."""
        wanted, key = float(f"{wanted:.3g}"), f"constants.{name}"
        shown = "unknown" if seen is None else f"{seen:.3g}"
        self.rows.append((name, f"{declared:.3g}", shown, f"{wanted:g}"))
        constant = self._model.constants.get(name)
        if constant is not None and math.isclose(float(constant.offset), declared, abs_tol=1e-12):
            safer = min if is_least else max  # of two sensors that share it
            self.parameters[key] = safer(wanted, self.parameters.get(key, wanted))
        else:
            self.notes.append(f"{name} is no constant of the model, so change it in the file.")

    def suggest_shift(self, name: str, shift: float) -> None:
        if shift:
            total = round(self.log.shifts[name] + shift, 6)
            self.parameters[key := f"signals.{name}.shift"] = [total, total]
            self.notes.append(
                f"{name} agrees best with `{key}: [{total:g}, {total:g}]`. What is seen and "
                "suggested above is with that shift."
            )
