"""The part of `check` that compares the constants of the pose's signals with a log."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..analysis.odometry import OdometryErrors, odometry_shift, speeds
from ..analysis.pose_log import PoseLog
from ..interval.compiler.jit import Floats
from ..logs.recording import Recording
from ..parameters.settings import Settings
from ..sensors.audit import HEADROOM, Path
from ..sensors.odometry import Odometry
from ..sensors.pose_model import PoseModel
from ..text import aligned, listing
from ..timeline.tally import Fate

_RATES = [f"{a}_per_{b}" for a in ("metres", "radians") for b in ("metre", "radian", "second")]
_UNTESTED = ("a drive of 1 m", "a turn of 40 degrees", "5 s")
_ROUNDING = 1e-6
_SHIFT = re.compile(r"`(signals\.\S+\.shift): \[([^,]+),")  # in the advice on a clock
_FROM_REFERENCE = "The constants of the pose, compared with the log's reference:"
_FROM_SCANS = (
    "The constants of the pose, compared with the sets that the readings leave, since the log has "
    "no reference.\nWhat is seen is a lower bound: the true errors may be far larger. So no bound "
    "is narrowed."
)
# Metres and radians of the known poses' error that do not excuse the odometry in a suggestion.
_TRUST_IN_REFERENCE, _TRUST_IN_SETS, _NO_TRUST = (math.inf, math.inf), (0.4, 0.2), (0.0, 0.0)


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
    for topic, (tally, _) in recording.topics.items():
        if 2 * tally.fates[Fate.OFF_CLOCK] > tally.received:
            advice = tally.examples[Fate.OFF_CLOCK]
            check.note(f"Most of {topic} could not be compared: {advice}. Then check again.")
            check.broken.append(f"the clock of {topic}")
            check.parameters |= {key: [float(by)] * 2 for key, by in _SHIFT.findall(advice)}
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
        if self.rows:
            self.notes.append("Not tested, and so not narrowed: the odometry, for want of a pose.")

    def _motion(self, known: Path, matched_by: str) -> None:
        reached, reported = speeds(known), np.zeros(2)
        if (odometry := self._pose.odometry) and (errors := self._errors(known, 0.0)):
            broken = self._judge(odometry, errors)
            if shift := self._shift(odometry, known, matched_by):
                errors = self._errors(known, shift) or errors
                broken = [beyond > _ROUNDING for beyond in errors.excess(*_rates_of(odometry))]
            self._suggest_rates(odometry, errors, broken)
            reported = errors.speeds
        for (name, declared), seen, told in zip(
            vars(self._pose.speeds).items(), reached, reported, strict=True
        ):
            # A robot that was driven gently can still go faster.
            is_enough = not self.log.has_reference and max(seen, told) <= declared
            wanted = declared if is_enough else max(declared, HEADROOM * max(seen, told))
            self.suggest(name, declared, seen, wanted)
            self.broken += [name] * (seen > declared * (1 + 1e-9))

    def _errors(self, known: Path, shift: float) -> OdometryErrors | None:
        odometry = self.log.odometry(shift)
        errors = odometry and OdometryErrors(odometry, known, self._pose.speeds)
        return errors if errors and errors.windows else None

    def _judge(self, odometry: Odometry, errors: OdometryErrors) -> list[bool]:
        """Whether the bounds on the position and on the heading are broken."""
        excess = errors.excess(*_rates_of(odometry))
        for what, unit, beyond in zip(("position", "heading"), ("m", "rad"), excess, strict=True):
            if beyond > _ROUNDING:
                self.broken.append(f"the bound on the odometry's {what}")
                self.notes.append(f"The odometry's {what} errs {beyond:.2g} {unit} past its bound.")
        if errors.jumps:
            self.notes.append(f"The odometry jumps {errors.jumps} times, which are left out.")
        return [beyond > _ROUNDING for beyond in excess]

    def _shift(self, odometry: Odometry, known: Path, matched_by: str) -> float:
        """Of the odometry's stamps, if it then agrees clearly better with the known poses."""
        reported = self.log.odometry()
        if not (shift := reported and odometry_shift(reported, known)):
            return 0.0
        # Without a reference either may be to blame, and a scan's stamp more often is.
        self.suggest_shift(*((matched_by, -shift) if matched_by else (odometry.name, shift)))
        if f"signals.{matched_by}.shift" in self.parameters:
            self.notes.append(
                f"Without a reference, the stamps of {odometry.name} may as well be to blame. If "
                "so, shift those the other way instead, or every bound will hold for a time that "
                f"is {abs(shift):g} s from its stamp."
            )
        return shift

    def _suggest_rates(
        self, odometry: Odometry, errors: OdometryErrors, broken: list[bool]
    ) -> None:
        """Without a reference a bound stays as it is, unless it is broken."""
        declared, tests = np.array(_rates_of(odometry)), errors.tests()
        if self.log.has_reference:
            seen = np.array(errors.rates(_TRUST_IN_REFERENCE))
            wanted = np.maximum(HEADROOM * seen, np.where(tests, 0.0, declared))
        else:
            seen = np.array(errors.rates(_NO_TRUST))
            wanted = HEADROOM * np.array(errors.rates(_TRUST_IN_SETS)) * np.c_[broken]
        for name, *row in zip(_RATES, declared.flat, seen.flat, wanted.flat, strict=True):
            self.suggest(name, *map(float, row))
        if (seen > declared).any():
            self.notes.append(
                "The odometry's three rates add up to one bound, so one alone may be seen above "
                "its declared value while the bound holds."
            )
        for by, (is_tested, lack) in enumerate(zip(tests, _UNTESTED, strict=True)):
            if not is_tested:
                names = listing(_RATES[by::3])
                self.notes.append(
                    f"Not tested, and so not narrowed: {names}. No stretch that could be compared "
                    f"covers {lack}."
                )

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
        safer = min if is_least else max
        is_kept = wanted == declared or (
            not self.log.has_reference and safer(wanted, declared) == declared
        )
        wanted = float(f"{declared:.12g}" if is_kept else f"{wanted:.3g}")
        key = f"constants.{name}"
        shown = "unknown" if seen is None else f"{seen:.3g}"
        self.rows.append((name, f"{declared:.3g}", shown, f"{wanted:g}"))
        constant = self._model.constants.get(name)
        if constant is not None and math.isclose(float(constant.offset), declared, abs_tol=1e-12):
            # Two sensors may share it.
            self.parameters[key] = safer(wanted, self.parameters.get(key, wanted))
        elif not is_kept:
            self.notes.append(f"{name} is no constant of the model, so change it in the file.")

    def suggest_shift(self, name: str, shift: float) -> None:
        if not shift:
            return
        sweep = self.log.sweep_after_stamp(name)
        if abs(shift + sweep) <= 0.5 * abs(shift):  # that alone does most of the shift
            self.parameters[key := f"signals.{name}.sweep"] = "before_stamp"
            self.notes.append(
                f"{name} agrees best {-shift:g} s earlier, and its sweep takes {sweep:.2g} s. So "
                f"its driver seems to stamp the sweep's end: set `{key}: before_stamp`."
            )
        else:
            total = round(self.log.shifts[name] + shift, 6)
            self.parameters[key := f"signals.{name}.shift"] = [total, total]
            self.notes.append(f"{name} agrees best with `{key}: [{total:g}, {total:g}]`.")
        self.notes[-1] += " What is seen and suggested above is with that shift."


def _rates_of(odometry: Odometry) -> tuple[Floats, Floats]:
    """Those of the position, and those of the heading."""
    rates = np.array([getattr(odometry, name) for name in _RATES])
    return rates[:3], rates[3:]
