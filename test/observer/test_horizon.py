"""The horizon on models of its own, and on the shared problems with their feasible states."""

import random
import tracemalloc

import numpy as np
import pytest

from dd_estimator import Constraints, InputError, Model, Observer

from support.data import PAIR, SHARED, checked, needs_shared, problem, read_rows, simulated
from support.timelines import Run

TARGETS = {"springs": 1.12, "servo": 1.12, "arm": 1.15, "gnss_odometry": 1.5, "quadrotor": 1.7}
TARGETS |= dict.fromkeys(("planar_imu", "beacons", "ins", "euroc"), 1.4)
TARGETS |= {"payload": 1.4, "pmsm": 1.3, "radar": 1.3}
TARGETS |= (LOOSE := {"chain_outliers": 3, "uwb_outliers": 4.5, "lorenz": 2.5})


@needs_shared
@pytest.mark.parametrize("name", TARGETS)
def test_the_hull_is_near_the_span_of_the_feasible_states(name):
    data, feasible, ratios = problem(name), {}, []
    for row in read_rows(SHARED / "problems" / name / "feasible.csv"):
        feasible.setdefault(int(row["step"]), []).append(
            [float(row[x]) for x in data.model.state_names]
        )
    for estimate in checked(data):
        if states := feasible.get(estimate.step):
            assert all(map(estimate.contains, states))
            ratios.append((estimate.upper - estimate.lower) / np.ptp(states, axis=0))
    assert np.exp(np.log(ratios).mean()) <= TARGETS[name]
    assert name in LOOSE or np.max(ratios) <= 2.5


def test_it_is_chosen_where_states_are_coupled_and_unmeasured():
    chosen = {
        name: Observer(Model.load(name)).horizon for name in ("imu", "rover", "vdp_mu5", "tank30")
    }
    assert chosen == {"imu": 200, "rover": 0, "vdp_mu5": 0, "tank30": 0}
    assert Observer(Model.load("imu"), strategy="paper").horizon == 0
    for options in ({"horizon": -1}, {"horizon": 10**6}, {"horizon": 5, "strategy": "paper"}):
        with pytest.raises(InputError, match="horizon"):
            Observer(Model.load("imu"), **options)


def test_widths_stay_steady_far_past_the_horizon():
    sizes = [estimate.size for estimate in checked(simulated(Model.parse(PAIR), 1500), 16)]
    assert np.mean(sizes[-400:]) < 1.5 * np.mean(sizes[300:700]) < 0.2


def test_a_difference_does_not_pay_for_both_widths():
    data = simulated(Model.parse(PAIR), 120)
    *_, estimate = checked(data)
    a, b = data.truth[-1, :2]
    assert a - b <= estimate.support({"a": 1, "b": -1}) < a - b + 0.01
    limits = Constraints(data.model, {"close": f"abs(a - b - {a - b:.6f}) < 0.005"})
    assert limits.check(estimate)["close"].verdict == "safe"
    assert limits.check_groups(estimate.groups)["close"].verdict == "unknown"


def test_going_back_gives_the_same_numbers_and_no_estimate_changes():
    data, rng = simulated(Model.load("imu"), 90, readings=0.3), random.Random(0)
    observer = Observer(data.model, 16, horizon=30)
    first = [observer.correct(data.readings[0])]
    first += [observer.step(u, y) for u, y in zip(data.inputs, data.readings[1:], strict=False)]
    supports = [estimate.support({"x": 1, "vx": 1}) for estimate in first[::9]]
    for _ in range(25):
        observer.rewind(first[start := rng.randrange(85)])
        for k in range(start, start + rng.randint(1, 4)):
            again = observer.step(data.inputs[k], data.readings[k + 1])
            assert np.array_equal(again._data, first[k + 1]._data)
        observer.step(None, None)
    assert supports == [estimate.support({"x": 1, "vx": 1}) for estimate in first[::9]]


def test_late_and_timely_samples_end_in_the_same_set():
    data = simulated(Model.parse(PAIR), 60)

    def bounds(lateness):
        run, arriving = Run(PAIR, input_delay=0.0), {}
        for k, (u, y) in enumerate(zip(data.inputs, data.readings, strict=True)):
            arriving.setdefault(k, []).append(("force", k / 20, u[0]))
            arriving.setdefault(k + (lateness * k) % 11, []).append(("seen", k / 20, y[0]))
        for k in range(75):
            run.tick(k / 20, *arriving.get(k, ()))
        return run.bounds()

    assert bounds(0) == bounds(7)


def test_kept_estimates_do_not_each_hold_a_window():
    def kept(horizon):
        observer = Observer(Model.parse(PAIR), 1, horizon=horizon)
        tracemalloc.start()
        estimates = [observer.step([0], [0]) for _ in range(160)]
        size = tracemalloc.get_traced_memory()[0] / len(estimates)
        tracemalloc.stop()
        return size, observer._program.horizon

    (plain, _), (size, horizon) = kept(0), kept(400)
    [piece] = horizon._contents.pieces
    assert size - plain < sum(array.nbytes for array in (*piece.window, *piece.weights)) / 10


def test_an_unbounded_state_leaves_the_others_their_bounds():
    text = PAIR.replace("states: {", "states: {far: {initial: 1}, ").replace(
        "dynamics:", "dynamics:\n  far: far + a"
    )
    observer = Observer(Model.parse(text))
    observer.reset({"far": (-np.inf, np.inf)})
    for _ in range(150):
        estimate = observer.step([0], [0])
    assert estimate.upper[0] == np.inf and (estimate.upper[1:] < 1).all()


def test_growing_bounds_are_named_with_their_cause(command, tmp_path):
    (tmp_path / "pair.yaml").write_text(PAIR.replace("2*(v", "0.5*(v"))
    command("simulate", "pair.yaml", "--steps", 300, "-o", "log.csv")
    assert "keep growing" not in command("run", "pair.yaml", "log.csv")[1]
    printed = command("run", "pair.yaml", "log.csv", "--horizon", 0, "--max-boxes", 4)[1]
    assert "va, vb keep growing" in printed and "try `horizon`" in printed
    (tmp_path / "blind.yaml").write_text(
        (tmp_path / "cart.yaml").read_text().split("measurements")[0]
    )
    command("simulate", "blind.yaml", "-o", "log.csv")
    assert "x keep growing: nothing measures" in command("run", "blind.yaml", "log.csv")[1]
