"""The part of `check` that compares the constants of `odometry` and `scans` with a log."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..analysis.laser import Fits, best_anywhere, fit_within, fits_at
from ..analysis.odometry import Drift, Path, helpful_shift, speeds
from ..analysis.pose_log import PoseLog
from ..interval.compiler.jit import Floats
from ..logs.recording import Recording
from ..parameters.settings import Settings
from ..sensors.laser.laser import Laser
from ..sensors.odometry import Odometry
from ..sensors.pose_model import PoseModel
from ..text import aligned, progress

_HEADROOM = 1.25
_LEAST_MARGIN, _MOST_MARGIN = 0.05, 0.9
_SCANS_FOR_SHIFT, _SCANS_FOR_RIVALS = 60, 5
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
        print("\nThe log has no reference and no scan that fits, to compare the odometry with.")
    for note in check.notes:
        print(note)
    return check.broken, check.parameters


class _Check:
    def __init__(self, settings: Settings, pose: PoseModel, log: PoseLog) -> None:
        self._model, self._pose, self.log = settings.model, pose, log
        self.rows: list[tuple[str, ...]] = []
        self.notes, self.broken, self.parameters = list[str](), list[str](), dict[str, Any]()
        lasers = [laser for laser in self._model.scans if log.values[laser.name]]
        if not log.has_reference:
            paths = [self._without_reference(laser) for laser in lasers]
            if paths and np.isfinite(paths[0].poses).any():
                self._motion(paths[0], lasers[0])
            return
        for laser in lasers:
            self._with_reference(laser)
        if times := [log.times[own.name] for own in pose.signals if log.values[own.name]]:
            self._motion(log.reference(times[-1]), None)

    def _with_reference(self, laser: Laser) -> None:
        times, scans = self.log.times[laser.name], self.log.values[laser.name]
        some = slice(None, None, -(-len(times) // _SCANS_FOR_SHIFT))

        def loss(shift: float) -> float:
            pairs = zip(scans[some], self.log.reference(times[some] + shift).poses, strict=True)
            fits = [fit_within(laser, s, p, np.zeros(3)).fit for s, p in pairs if np.isfinite(p[0])]
            return 1.0 - float(np.mean(fits)) if 2 * len(fits) > len(times[some]) else math.inf

        if not (declared := self._fits(laser, 0.0)):
            self.notes.append(f"The reference has no pose at the time of any scan of {laser.name}.")
            return
        shift = helpful_shift(loss)
        self._suggest_shift(laser.name, shift)
        fits = self._fits(laser, shift) if shift else declared
        margin, least = max(own.margin for own in fits), min(own.own for own in fits)
        wanted = min(max(1.5 * margin, _LEAST_MARGIN), max(margin, _MOST_MARGIN))
        self._suggest("fit_margin", laser.fit_margin, margin, wanted)
        self._suggest("least_fit", laser.least_fit, least, least / _HEADROOM)
        self._count(laser, "fit_margin", [own.margin > laser.fit_margin for own in declared])
        self._count(laser, "least_fit", [own.own < laser.least_fit for own in declared])

    def _fits(self, laser: Laser, shift: float) -> list[Fits]:
        """A better pose is sought near the reference, and for the worst scans on the whole map."""
        known = self.log.reference(self.log.times[laser.name] + shift)
        rows = zip(self.log.values[laser.name], known.poses, known.error, strict=True)
        usable = [row for row in rows if np.isfinite(row[1]).all()]
        fits = [fits_at(laser, *row) for row in progress(usable, "fitting", unit="scans")]
        for at in np.argsort([own.own for own in fits])[:_SCANS_FOR_RIVALS]:
            rival = best_anywhere(laser, usable[at][0], fits[at].best).fit
            fits[at] = Fits(fits[at].own, max(fits[at].best, rival))
        return fits

    def _without_reference(self, laser: Laser) -> Path:
        known, fits = self.log.best_fitting(laser)
        self._count(laser, "least_fit", (fits < laser.least_fit).tolist())
        if not (placed := np.isfinite(known.poses[:, 0])).any():
            return known
        if lost := int((~placed)[placed.argmax() :].sum()):
            self.notes.append(f"On {lost} scans of {laser.name}, the robot had to be found anew.")
        # The margin should at least keep a pose that is half a cell from the best one.
        beside, losses = known.poses + 0.5 * known.error * (1, 0, 0), []
        for at in np.flatnonzero(placed):
            near = fit_within(laser, self.log.values[laser.name][at], beside[at], np.zeros(3)).fit
            losses.append(Fits(near, fits[at]).margin)
        margin = min(max(laser.fit_margin, float(np.median(losses))), _MOST_MARGIN)
        self._suggest("fit_margin", laser.fit_margin, None, margin)
        least = float(fits[placed].min())
        self._suggest("least_fit", laser.least_fit, least, least * (1.0 - margin) / _HEADROOM)
        return known

    def _motion(self, known: Path, matched_by: Laser | None) -> None:
        reached, reported = speeds(known), np.zeros(2)
        if (odometry := self._pose.odometry) and (drift := self._drift(known, 0.0)):
            self._judge(odometry, drift)

            def error(shift: float) -> float:
                shifted = self._drift(known, shift)
                return shifted.typical_error() if shifted else math.inf

            if shift := helpful_shift(error):
                # Without a reference either may be to blame, and a scan's stamp more often is.
                blamed = (matched_by.name, -shift) if matched_by else (odometry.name, shift)
                self._suggest_shift(*blamed)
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
                    self._suggest(name, getattr(odometry, name), rate, _HEADROOM * rate)
            reported = drift.speeds
        for (name, declared), seen, told in zip(
            vars(self._pose.speeds).items(), reached, reported, strict=True
        ):
            # A robot that was driven gently can still go faster.
            self._suggest(name, declared, seen, max(declared, _HEADROOM * max(seen, told)))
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

    def _count(self, laser: Laser, name: str, breaks: list[bool]) -> None:
        if any(breaks):
            self.notes.append(f"{sum(breaks)} of {len(breaks)} scans of {laser.name} break {name}.")
            self.broken += [name] * (not self._model.outliers and name not in self.broken)

    def _suggest(self, name: str, declared: float, seen: float | None, wanted: float) -> None:
        """It becomes a parameter if the model has a constant of that name and value."""
        wanted, key = float(f"{wanted:.3g}"), f"constants.{name}"
        shown = "unknown" if seen is None else f"{seen:.3g}"
        self.rows.append((name, f"{declared:.3g}", shown, f"{wanted:g}"))
        constant = self._model.constants.get(name)
        if constant is not None and math.isclose(float(constant.offset), declared, abs_tol=1e-12):
            safer = min if name == "least_fit" else max  # of two lasers that share it
            self.parameters[key] = safer(wanted, self.parameters.get(key, wanted))
        else:
            self.notes.append(f"{name} is no constant of the model, so change it in the file.")

    def _suggest_shift(self, name: str, shift: float) -> None:
        if shift:
            total = round(self.log.shifts[name] + shift, 6)
            self.parameters[key := f"signals.{name}.shift"] = [total, total]
            self.notes.append(
                f"{name} agrees best with `{key}: [{total:g}, {total:g}]`. What is seen and "
                "suggested above is with that shift."
            )
