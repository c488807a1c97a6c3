"""`dd-estimator check`."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..analysis.agreement import Agreement, truth_rounding
from ..analysis.residuals import Residuals
from ..analysis.shifts import find_shifts
from ..analysis.suggestions import Suggestions
from ..errors import InputError
from ..logs.recording import Spool
from ..text import listing, progress
from . import check_pose
from .advice import Adviser
from .explanation import explanation
from .findings import compare, report_agreement
from .loading import load_log, load_settings, refuse_overwriting
from .options import take_parameter_file, truth_error_of

_NO_TRUTH = (
    "The log has no truth, so no single bound can be compared. A truth comes as columns "
    "`true_STATE`, or from a bag by `signals.true_STATE`."
)


def main(options: Namespace) -> int:
    take_parameter_file(options)
    settings, output = load_settings(options), getattr(options, "output", None)
    model, declared = settings.model, truth_error_of(options, settings.model)
    if output and not options.log:
        raise InputError("-o writes the bounds that a log suggests, so give a LOG")
    if output and (Path(output).is_dir() or not Path(output).parent.is_dir()):
        raise InputError(f"cannot write {output}: name a file in a folder that exists")
    refuse_overwriting(options, model, output)
    print("\n".join(explanation(settings)))
    if not options.log:
        return 0
    recording = load_log(options, settings)
    recording.samples = Spool(recording.samples)  # it is read several times
    error = np.array([declared.get(name, 0.0) for name in model.state_names])
    error += truth_rounding(model, recording.samples)
    residuals = Residuals(model, error, settings.timing)
    samples = progress(recording.samples, "comparing", unit="samples")
    residuals.read(replace(recording, samples=samples))
    shifts = find_shifts(model, settings.timing, recording, error, residuals.noise)
    suggestions, broken = Suggestions(model, residuals, shifts), []
    if residuals.truths:
        broken = compare(model, residuals, suggestions)
    elif not model.pose_sensors:
        print(f"\n{_NO_TRUTH}")
    broken_of_pose, constants = check_pose.report(settings, recording, declared)
    # Otherwise single steps do not show everything, and the model is run against the log.
    complete = residuals.is_exact and not (declared or model.is_continuous or model.pose)
    complete &= len(residuals.known) == len(model.states) and all(
        s.count for kind in ("noise", "disturbance") for s in residuals.spreads[kind].values()
    )
    if not complete:
        agreement, with_truth = Agreement(settings, recording, error), bool(residuals.truths)
        broken += report_agreement(model, agreement, with_truth=with_truth, scaling=not broken)
    broken += broken_of_pose
    if broken and residuals.truths and not declared:
        print("If the truth has errors of its own, give them as --truth-error STATE=BOUND.")
    verdict = "Every bound holds" if complete else "No bound is seen to break"
    print(f"Broken: {listing(broken)}." if broken else f"{verdict} on this log.")
    if output:
        adviser = Adviser(settings, recording, declared, None if complete else error, constants)
        if not adviser.write(output, residuals, suggestions):
            return 1
    return 1 if broken else 0
