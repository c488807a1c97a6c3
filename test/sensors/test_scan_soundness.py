"""No pose that meets the assumptions is outside an `ok` set."""

import math

import numpy as np
import pytest

from dd_estimator import Observer, Pose
from dd_estimator.logs.recording import Recording
from dd_estimator.logs.replay import Replay
from dd_estimator.timeline.samples import Sample
from dd_estimator.timeline.timeline import Timeline
from dd_estimator.timeline.timing import SignalTiming, Timing

from support.rooms import localization, losses, middle, random_map, reported_move, scan_from

TICK = 10**7  # nanoseconds
SPEED, TURN_RATE, ALLOWANCE = 1.0, 2.0, 8.0


def barely_kept(grid, scan, start, rng):
    """A pose, in a random direction, whose whole loss is the allowance. No rival can save more."""
    away, low, high = rng.normal(size=3) * (0.3, 0.3, 0.1) * (rng.random(3) < 0.7), 0.0, 1.0
    for _ in range(9):
        share = (low + high) / 2
        is_kept = losses(grid, Pose(*(start + share * away)), scan.points).sum() <= ALLOWANCE
        low, high = (share, high) if is_kept else (low, share)
    return Pose(*(start + low * away))


@pytest.mark.parametrize("seed", range(8))
def test_one_scan_keeps_every_pose_that_no_rival_outvotes(seed):
    rng = np.random.default_rng(seed)
    grid = random_map(rng)
    pose = middle(grid, rng.choice([math.pi, rng.uniform(-3, 3)]))
    scan, model = scan_from(grid, pose, rng), localization(grid, seed % 2 and pose, within=1.0)
    estimate = Observer(model).correct({"scan": scan})
    location = estimate.location
    assert estimate.status == "ok" and 0.95 < location.fits["scan"] <= 1
    fit = 1 - losses(grid, location.best, scan.points).mean()
    assert location.fits["scan"] == pytest.approx(fit, abs=1e-3)
    for _ in range(8):
        assert estimate.contains(barely_kept(grid, scan, pose, rng))
    assert not estimate.contains(pose.then(Pose(0.7, 0, 0)))


def drive(grid, rng, ticks, wrong_every=0):
    """A robot at its greatest speeds, with odometry at its bounds and scans that barely fit it."""
    path, samples = [middle(grid, rng.uniform(-3, 3))], []
    for tick in range(ticks):
        if tick % 7 == 0:
            course, turn = rng.uniform(0, math.tau), rng.choice([-1, 0, 1]) * TURN_RATE
            if math.dist(path[-1][:2], path[0][:2]) > 0.8:
                course = math.atan2(path[0].y - path[-1].y, path[0].x - path[-1].x)
        velocity = SPEED * math.cos(course), SPEED * math.sin(course), turn
        path.append(Pose(*(path[-1] + 0.999 * TICK / 1e9 * np.array(velocity))))
    tick, reported = 0, Pose(3.0, -20.0, 1.0)
    while tick < ticks:
        samples.append(Sample(tick * TICK, "odom", reported, "odom"))
        following = min(tick + int(rng.choice([2, 3, 5, 5, 10, 40])), ticks)
        move, seconds = path[tick].to(path[following]), (following - tick) * TICK / 1e9
        tick, reported = following, reported.then(reported_move(move, seconds, rng))
    for count, tick in enumerate(np.cumsum(rng.integers(8, 25, ticks // 25)).tolist()):
        true_scan = scan_from(grid, path[tick], np.random.default_rng(tick))
        seen_from = barely_kept(grid, true_scan, path[tick], rng)
        scan = scan_from(grid, seen_from, np.random.default_rng(tick))
        if wrong_every and count % wrong_every == 1:
            scan = scan_from(grid, path[tick].then(Pose(0.25, 0, 0.1)), rng)
        elif losses(grid, path[tick], scan.points).sum() > ALLOWANCE:
            scan = true_scan
        samples.append(Sample(tick * TICK, "scan", scan, "scan"))
    return path, sorted(samples, key=lambda sample: sample.stamp)


def live(observer, samples, delays, **timing):
    line, results = Timeline(observer, Timing(start_time=0, **timing)), []
    arrivals = sorted(zip(delays + [s.stamp for s in samples], range(len(samples)), strict=True))
    for now, at in arrivals:
        line.set_clock(int(now))
        results += line.advance()
        line.add(samples[at])
    return line, results


@pytest.mark.parametrize("seed", range(6))
def test_a_moving_robot_with_scans_between_steps_and_late(seed):
    rng = np.random.default_rng(seed)
    grid, more = random_map(rng), "outliers: {at_most: 1, in_steps: 3}" * (seed % 3 == 2)
    path, samples = drive(grid, rng, 300, wrong_every=5 * bool(more))
    model = localization(grid, path[0], more)
    delays = np.array([rng.choice([0, 3, 45]) * TICK * (s.name == "scan") for s in samples])
    line, results = live(Observer(model), samples + samples[::9], np.append(delays, delays[::9]))
    assert len(results) > 20 and line.history.replayed
    for result in results:
        assert result.estimate.status == "ok"
        assert result.estimate.contains(path[result.stamp // TICK]), result
    assert np.median([(r.estimate.upper - r.estimate.lower)[0] for r in results]) < 1.6
    last = line.latest()
    rows = Replay(Recording("", 0, last.stamp, samples), Observer(model), Timing())
    (again,) = (row.result for row in rows if row.result.stamp == last.stamp)
    assert again.estimate.hull_bounds() == last.estimate.hull_bounds()


@pytest.mark.parametrize("name", ["scan", "odom"])
def test_stamps_may_be_off_by_their_shift(name):
    rng = np.random.default_rng(1)
    grid = random_map(rng)
    path, samples = drive(grid, rng, 200)
    samples = [s._replace(stamp=s.stamp + (s.name == name) * 20 * TICK) for s in samples]
    model, signals = localization(grid, path[0]), {name: SignalTiming(shift=(-0.21, -0.2))}
    _, results = live(Observer(model), samples, np.zeros(len(samples)), signals=signals)
    for result in results[:20]:
        assert result.estimate.status == "ok"
        assert result.estimate.contains(path[result.stamp // TICK])
