"""`dd-estimator run`."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from ..errors import InputError, require
from ..logs.opening import open_results
from ..logs.output import STANDARD_OUTPUT, replacing
from ..logs.replay import Replay, Row
from ..text import progress
from .loading import load_log, load_rows, load_settings, refuse_overwriting, warn
from .options import take_parameter_file, truth_error_of
from .pose_summary import pose_summaries
from .summary import Summary


def main(options: Namespace) -> int:
    take_parameter_file(options)
    settings = load_settings(options)
    page = getattr(options, "report", None)
    refuse_overwriting(options, settings.model, options.output, options.plot, page)
    if page and Path(page).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report {page}: the name must end in .html")
    if page or options.plot:
        require("matplotlib", extra="plot")
    observer = settings.observer()
    summary = Summary(settings, observer, truth_error_of(options, settings.model))
    parts = list(pose_summaries(settings))
    readers: list[Callable[[Row], object]] = [summary.add, *(part.add for part in parts)]
    with ExitStack() as stack:
        if options.output:
            write = stack.enter_context(open_results(options.output, settings))
            readers.append(lambda row: write(row.result, row.check))
        replay = Replay(
            load_log(options, settings), observer, settings.timing, settings.from_ranges
        )
        rows = load_rows(options, settings, replay)
        if options.plot:
            from .plot import Plot

            plot = Plot(settings, replay.steps, options)
            picture = stack.enter_context(replacing(Path(options.plot)))
            readers.append(lambda row: plot.add(row, missed=summary.missed))
        if page:
            from .report.page import ReportPage

            report = ReportPage(options, settings, replay, summary)
            draft = stack.enter_context(replacing(Path(page)))
            readers.append(report.add)
        for row in progress(rows, "estimating", replay.steps, unit="steps"):
            for reader in readers:
                reader(row)
        text = "\n".join([summary.text(replay), *(line for part in parts for line in part.lines())])
        if page:
            report.write(draft, text)
        if options.plot:
            plot.save(picture, summary.score_text if replay.truth.known else "")
    for source, tally in replay.timeline.tallies.items():
        warn(f"{source}: {text}" for text in tally.complaints())
    print(text, file=sys.stderr if options.output == STANDARD_OUTPUT else sys.stdout)
    return 0 if summary.passed else 1
