"""The three sentences that open the report: what was found, how closely, and what to change."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...logs.replay import Replay
from ...text import listing
from ...watch.verdict import PoseVerdict
from ..summary import Summary
from .deliveries import Delivery
from .events import Event
from .markup import amount, duration, share
from .record import RunRecord

_NAMED_STATES = 3
_MUCH = 0.1  # of the steps, or of a topic's messages
_POOR_FIT = 0.6


class Answer(NamedTuple):
    outcome: str
    closeness: str
    advice: list[str]  # the most pressing first; none if nothing needs changing
    is_broken: bool  # whether a step had no guarantee, or missed the truth


def answer_of(
    record: RunRecord, replay: Replay, summary: Summary, sources: Sequence[Delivery]
) -> Answer:
    is_broken = any(record.events[event].steps for event in (Event.UNGUARANTEED, Event.MISSED))
    outcome = _found(record) if record.model.pose_maps else _guaranteed(record)
    if missed := record.events[Event.MISSED].steps:
        outcome = (
            f"The estimate was wrong: the truth lay outside the set on {missed:,} of the "
            f"{record.scored:,} steps that could be scored"
        )
    elif record.scored:
        outcome += f"; the set held the truth on all {record.scored:,} scored steps"
    return Answer(
        f"{outcome}.",
        f"{_closeness(record, summary)}{_watched(record)}.",
        [
            *_broken_bounds(record),
            *_losses(record, replay, sources),
            *_improvements(record, summary),
        ],
        is_broken,
    )


def _found(record: RunRecord) -> str:
    length = duration(record.seconds)
    if record.first_located is None:
        return f"The robot was not found in this drive of {length}: at the end {_ending(record)}"
    wait = record.first_located * record.model.period
    found = f"The robot was found {f'after {duration(wait)}' if wait >= 1 else 'at once'}"
    since = record.steps - record.first_located
    if record.located == since:
        return f"{found}, and stayed located to the end of this drive of {length}"
    located = f"{found}, and was located for {share(record.located, record.steps)} of this drive"
    lost = "" if record.ends_located else f", but at the end {_ending(record)}"
    return f"{located} of {length}{lost}"


def _ending(record: RunRecord) -> str:
    last = record.last
    assert last and record.route
    if last.status != "ok":
        return f"the estimate is {last.status}"
    if last.location and last.location.clusters > 1:
        return f"it could be in {last.location.clusters} separate places"
    width = (last.upper - last.lower)[list(record.route.plane)].max()
    return f"its set is {amount(width, ' m wide')}"


def _guaranteed(record: RunRecord) -> str:
    length, failed = duration(record.seconds), record.events[Event.UNGUARANTEED].steps
    if not failed:
        return f"All {record.steps:,} steps of this run of {length} are `ok`, and so guaranteed"
    return f"There was no guarantee on {failed:,} of the {record.steps:,} steps, over {length}"


def _closeness(record: RunRecord, summary: Summary) -> str:
    model, medians = record.model, summary.median_widths()
    names = model.state_names
    if model.pose:
        x, y, heading = model.pose.states
        degrees = math.degrees(min(medians[heading], math.tau))
        return (
            f"Its set was typically {amount(medians[x], ' m')} by {amount(medians[y], ' m')} wide, "
            f"and {amount(degrees, '°')} in heading"
        )
    widths = (f"{amount(width)} in {name}" for name, width in zip(names, medians, strict=True))
    return f"The bounds' typical width was {listing(widths, _NAMED_STATES)}"


def _watched(record: RunRecord) -> str:
    if not (steps := record.verdicts.total()):
        return ""
    if record.verdicts[PoseVerdict.WRONG]:
        time = duration(record.seconds_of(Event.WRONG))
        return f"; the watched localiser was certainly wrong for {time}"
    right = share(record.verdicts[PoseVerdict.RIGHT], steps)
    return (
        f"; the watched localiser was certainly right {right} of the time, and never proved wrong"
    )


def _first_of_longest(record: RunRecord, event: Event) -> tuple[str, str]:
    """When the longest episode began, and its reason."""
    episode = record.events[event].longest()[0]
    return duration(episode.first * record.model.period), episode.reason


def _broken_bounds(record: RunRecord) -> Iterator[str]:
    if record.events[Event.MISSED].steps:
        yield (
            "Run `dd-estimator check` on this log to see which bound is too narrow, or give "
            "`--truth-error` if the truth is itself inexact."
        )
    elif record.events[Event.UNGUARANTEED].steps:
        time, reason = _first_of_longest(record, Event.UNGUARANTEED)
        yield f"Run `dd-estimator check` to see whether a bound broke at {time}: {reason}."


def _losses(record: RunRecord, replay: Replay, sources: Sequence[Delivery]) -> Iterator[str]:
    model, history = record.model, replay.timeline.history
    if unread := record.states.unread():
        yield f"No reading of {listing(unread)} was used, so check the topics or the columns."
    for name, blind in zip(model.input_names, history.blind_steps if history else (), strict=False):
        if blind > _MUCH * record.steps:
            yield (
                f"Record {name} more often, or raise its `hold`: {name} is unknown on "
                f"{share(blind, record.steps - 1 or 1)} of the steps."
            )
    for source in sources:
        if source.lost >= _MUCH:
            causes = "; ".join(source.remarks[:2])
            yield f"Look at {source.source}, where {source.lost:.0%} were of no use: {causes}."


def _improvements(record: RunRecord, summary: Summary) -> Iterator[str]:
    model, events = record.model, record.events
    if model.pose_maps:
        yield from _locating(record)
    if events[Event.WRONG].steps:
        time, _ = _first_of_longest(record, Event.WRONG)
        yield f"See why the watched localiser went wrong at {time}; `watch_recovers` can reset it."
    outcomes = record.guarding.outcomes if record.guarding else None
    if outcomes and (stopped := outcomes["stopped"]) > _MUCH * outcomes.total():
        _, reason = _first_of_longest(record, Event.STOPPED)
        yield (
            f"Before you switch the guard on, see why it would have stopped "
            f"{share(stopped, outcomes.total())} of the driving ({reason})."
        )
    if jumps := events[Event.JUMPED].steps:
        yield (
            f"Raise `max_speed` or `max_turn_rate` if the robot is that fast: the odometry broke "
            f"them on {jumps:,} of the steps."
        )
    if not model.pose_maps:
        yield from (f"{text[0].upper()}{text[1:]}." for text in summary.growing())
    yield from (f"Check the map: {warning}." for warning in model.warnings)


def _locating(record: RunRecord) -> Iterator[str]:
    """Why the robot was not located, as far as the run shows."""
    split, wide, abstained = (
        record.events[event].steps for event in (Event.SPLIT, Event.WIDE, Event.ABSTAINED)
    )
    fits, much = record.fits.bounds()[1], _MUCH * record.steps
    if not len(fits := fits[np.isfinite(fits)]):
        yield "Name the laser's topic with `signals.NAME.topic`: no scan was used."
        return
    if abstained > much:
        yield (
            "Clear the laser's view, or ask `dd-estimator check` whether the map suits it: scans "
            f"abstained for {share(abstained, record.steps)} of the drive."
        )
    elif (fit := float(np.median(fits))) < _POOR_FIT:
        yield f"Ask `dd-estimator check` about the map: it explains {fit:.0%} of a typical scan."
    if split > much and record.first_located is not None and record.first_located < much:
        yield "Add something to the map that tells like places apart: the set split for long."
    elif split > much:
        yield (
            "Give the start with `initial.STATE`, or drive past something unique: several places "
            "on the map look alike."
        )
    if wide > much >= abstained:
        yield (
            "Narrow the odometry's error bounds if it is better than they say: for long, the "
            "scans alone did not fix the position."
        )
