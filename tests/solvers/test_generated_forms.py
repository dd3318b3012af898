"""Random models with series, conditions, repeating and triggered events, delayed parameters and varying lags, against
SciPy stepped from one known jump to the next. KERMACK_CASES sets how many."""

import math
import os
from bisect import bisect_right

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from kermack import load_model, simulate, simulate_batch

UNTIL, TIMES = 120, np.arange(1, 13) * 9.97
FEATURES = ("linear", "season", "pulses", "latch", "late", "lag")


def draw(seed):
    """The features come in turn, so that a few cases have each of them both ways."""
    random = np.random.default_rng([seed, 12])
    has = {name: bool(random.random() < 0.5) for name in FEATURES} if seed > 2 else None
    has = has or {name: (index + seed) % 3 > 0 for index, name in enumerate(FEATURES)}
    knots = np.sort(random.uniform(-5, 110, random.integers(2, 30)))
    ranges = {"b": (0.3, 0.7), "g": (0.08, 0.2), "period": (17, 40), "share": (0.02, 0.3), "high": (0.02, 0.08)}
    sets = [{name: random.uniform(*span) for name, span in (ranges | {"tau": (2, 9)}).items()} for _ in range(3)]
    return has, knots, random.uniform(0.5, 1.3, len(knots)), sets


def model_of(has, knots, levels):
    events = [{"at": 3, "every": "period", "until": 90, "set": {"S": "S - share * S", "R": "R + share * S"}}] * has[
        "pulses"
    ]
    events += [{"when": "I > high", "set": {"u": 1}}, {"when": "I < high / 3", "set": {"u": 0}}] * has["latch"]
    parameters = dict.fromkeys(("b", "g", "period", "share", "high", "tau"), 1) | {"u": 0}
    parameters["contact"] = {"times": knots, "values": levels, "between": "linear" if has["linear"] else "step"}
    parameters["beta"] = "b * contact * (1 - 0.7 * u)" + " * if(mod(t, period) < 7 or t > 100, 1.3, 1)" * has["season"]
    rate = f"{'beta(t - tau)' if has['late'] else 'beta'} * S * {'I(t - 1 - 20 * I)' if has['lag'] else 'I'}"
    flows = [
        {"from": "S", "to": "I", "rate": rate},
        {"from": "I", "to": "R", "rate": "g * I"},
        {"from": "R", "to": "S", "rate": "R / 50"},
    ]
    return load_model(
        {"states": {"S": 0.999, "I": 0.001, "R": 0}, "parameters": parameters, "flows": flows, "events": events}
    )


def oracle(has, knots, levels, b, g, period, share, high, tau):
    late = tau * has["late"]
    pulses = set(np.arange(3, 90, period)) if has["pulses"] else set()
    rounds = np.arange(-period, UNTIL, period)
    stops = {*pulses, *np.arange(0.5, UNTIL + 0.5, 0.5), *(np.r_[knots, rounds, rounds + 7, 100] + late)}
    t, y, starts, pieces, turns = 0.0, np.array([0.999, 0.001, 0.0]), [], [], []

    def at(moment):
        return pieces[bisect_right(starts, moment) - 1](moment) if moment > 0 else [0.999, 0.001, 0.0]

    def slope(now, y, middle):
        then = middle - late  # which side of each jump the span is on
        contact = (
            np.interp(now - late, knots, levels) if has["linear"] else levels[max(bisect_right(knots, then) - 1, 0)]
        )
        season = 1.3 if has["season"] and (then % period < 7 or then > 100) else 1
        ill = at(now - 1 - 20 * y[1])[1] if has["lag"] else y[1]
        new = b * contact * season * (1 - 0.7 * (bisect_right(turns, then) % 2)) * y[0] * ill
        return [y[2] / 50 - new, new - g * y[1], g * y[1] - y[2] / 50]

    def crossing(_, y, middle):
        return y[1] - high if len(turns) % 2 == 0 else high / 3 - y[1]

    crossing.terminal, crossing.direction = True, 1
    while t < UNTIL:
        stop = min(stop for stop in stops if stop > t)
        options = {"rtol": 1e-12, "atol": 1e-16, "dense_output": True, "events": [crossing] * has["latch"] or None}
        done = solve_ivp(slope, (t, stop), y, "DOP853", args=((t + stop) / 2,), **options)
        starts.append(t)
        pieces.append(done.sol)
        t, y = done.t[-1], done.y[:, -1].copy()
        if done.status == 1:
            turns.append(t)
            stops.add(t + late)
        elif t in pulses:
            y += share * y[0] * np.array([-1, 0, 1])
    return np.array([at(time) for time in TIMES]), turns


@pytest.mark.parametrize("seed", range(math.ceil(int(os.environ.get("KERMACK_CASES", "9")) / 3)))
@pytest.mark.opt_in
def test_against_scipy_from_jump_to_jump(seed):
    has, knots, levels, sets = draw(seed)
    model = model_of(has, knots, levels)
    cube = simulate_batch(model, TIMES, {name: [own[name] for own in sets] for name in sets[0]})
    for values, batched, method in zip(sets, cube, ("compiled", "scipy", "stiff"), strict=True):
        exact, turns = oracle(has, knots, levels, **values)
        single = simulate(model, [*TIMES, UNTIL], values, method=method)
        np.testing.assert_allclose(batched, exact, rtol=1e-5, err_msg=str(has))
        np.testing.assert_allclose(single.iloc[:-1], exact, rtol=1e-5, err_msg=str(has))
        if has["latch"]:
            np.testing.assert_allclose(list(single.attrs["events"].values())[-2]["times"], turns[::2], rtol=1e-6)
