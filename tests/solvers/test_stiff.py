"""Stiff problems, against published values, closed forms and SciPy's Radau."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from stiff_problems import PROBLEMS, ROBERTSON
from support import model_from

import kermack
from kermack import load_model, simulate, simulate_batch
from kermack.solvers.compiled import driver
from kermack.solvers.compiled import layout as at
from kermack.solvers.compiled.tangent import tangent
from kermack.solvers.dynamics import Locate
from kermack.solvers.settings import Request
from kermack.solvers.single import Method, solve
from kermack.solvers.stepping.generated import define
from kermack.solvers.system import System, _Workspace


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_standard_problems_at_the_default_tolerances(name):
    content, end, published, parameter = PROBLEMS[name]
    model, wanted = load_model(content), np.array(published, dtype=float)
    known, values = ~np.isnan(wanted), content["parameters"][parameter] * np.array([0.9, 1, 1.1])
    runs = [simulate(model, [end], method=method).to_numpy()[0] for method in ("auto", "stiff")]
    for found in (*runs, simulate_batch(model, [end], {parameter: values})[1, 0]):
        if name == "Waltman":  # its first value is published to five digits
            np.testing.assert_allclose(found[0], wanted[0], rtol=1e-5)
            np.testing.assert_allclose(found[0], runs[1][0], rtol=1e-6)
            known[0] = False
        np.testing.assert_allclose(found[: len(wanted)][known], wanted[known], rtol=1e-6)


@pytest.mark.parametrize("name", ["Robertson", "van der Pol", "Oregonator"])
def test_a_set_does_not_depend_on_its_neighbours_the_batch_or_the_threads(name):
    content, end, _, parameter = PROBLEMS[name]
    model, times = load_model(content), np.linspace(0, end / 10, 7)
    values = content["parameters"][parameter] * np.geomspace(1e-4, 1, 45)
    whole = simulate_batch(model, times, {parameter: values}, threads=1)
    assert np.isfinite(whole).all()
    assert np.array_equal(whole[::-1], simulate_batch(model, times, {parameter: values[::-1]}, threads=2))
    for index in (0, 20, 44):
        assert np.array_equal(whole[index], simulate_batch(model, times, {parameter: values[index]})[0])


@pytest.mark.parametrize("rate", [1e3, 1e6, 1e10])
def test_a_stiff_state_is_right_between_the_steps(rate):
    model = model_from("states: {y: 2}\nparameters: {k: 1}\nequations: {y: cos(t) - k * (y - 2 - sin(t))}")
    times = np.linspace(0, 300, 5001)
    np.testing.assert_allclose(simulate_batch(model, times, {"k": rate})[0, :, 0], 2 + np.sin(times), rtol=1e-8)


@pytest.mark.parametrize("rate", [1e5, 1e10, 1e12, 1e15, 1e20])
def test_doses_into_a_fast_equilibrium(rate):
    """At the highest rates, the transient after a dose is shorter than the last digit of the time."""
    model = model_from(
        """
        states: {free: 0, bound: 0}
        parameters: {k: 1}
        equations: {free: k * (bound - free), bound: k * (free - bound) - 0.2 * bound}
        events: [{at: 10, every: 10, set: {free: free + 1}}]
        """
    )
    decay, times = 0.2 * rate / (rate + 0.1 + math.hypot(rate, 0.1)), np.array([15.0, 27, 48])
    wanted = [sum(math.exp(-decay * (t - dose)) for dose in range(10, int(t), 10)) / 2 for t in times]
    np.testing.assert_allclose(simulate(model, times, {"k": rate})["bound"], wanted, rtol=1e-6 + 1 / rate)


def test_smog_when_the_light_is_switched():
    """The quickest species has a lifetime of 2e-12, which is below the last digits of the time of the switch."""
    content = PROBLEMS["POLLU"][0]
    flows = [flow | {"rate": flow["rate"].replace("0.00035", "light")} for flow in content["flows"]]
    model = load_model(content | {"flows": flows, "parameters": {"k": 0.35, "light": 0.00035}})
    names, values = list(model.states), {}
    for light in (0.00035, 0.1, 0.0001):
        values = dict(simulate(model, [100], values | {"light": light}).iloc[0][names])
    lit = {"k": 0.35, "light": "if(t < 100, 0.00035, if(t < 200, 0.1, 0.0001))"}
    found = simulate(content | {"flows": flows, "parameters": lit}, [300]).iloc[0][names]
    np.testing.assert_allclose(found, list(values.values()), rtol=1e-7)


def test_a_transient_is_followed_while_the_clock_stands_still():
    """Two reactions compete for A, and are over within the last digit of the time. A trigger must still see it."""
    model = model_from(
        """
        states: {A: 0, B: 0, C: 0, seen: 0}
        flows: [{from: A, to: B, rate: 1e20 * A}, {from: A, to: C, rate: 1e20 * A^2}]
        events: [{at: 10, set: {A: 1}}, {when: B > 0.5, set: {seen: 1}}]
        """
    )
    np.testing.assert_allclose(simulate(model, [20]).iloc[0], [0, math.log(2), 1 - math.log(2), 1], rtol=1e-8)
    with pytest.raises(kermack.KermackError, match="near t = 10, or are too fast"):
        simulate(model, [20], method="scipy")


@pytest.mark.parametrize("rtol", [1e-4, None])
@pytest.mark.parametrize(
    ("uptake", "rest"),
    [
        ("S / (K + S)", 1 / 19),
        ("S^2 / (K^2 + S^2)", 19**-0.5),
        ("1 / (1 + (K / S)^1)", 1 / 19),
        ("S * S / (K + S)^2", 1 / (20**0.5 - 1)),
    ],
)
def test_a_saturating_uptake_does_not_step_through_zero(uptake, rest, rtol):
    model, halves = (
        model_from(f"states: {{S: 100}}\nparameters: {{K: 1}}\nequations:\n  S: 0.1 - 2 * {uptake}"),
        np.geomspace(1e-12, 1e-2, 11),
    )
    np.testing.assert_allclose(
        simulate_batch(model, [200], {"K": halves}, rtol=rtol)[:, 0, 0], rest * halves, rtol=1e-3
    )


@pytest.mark.parametrize(("rate", "end"), [("(x^2 - 1) / (x - 1) - x", 3), ("1 + 0 * x / (0.001 + x^2)", 3)])
def test_a_denominator_may_still_be_passed(rate, end):
    model = model_from(f"states: {{x: -2}}\nequations:\n  x: {rate}")
    assert simulate(model, [5])["x"].iloc[0] == pytest.approx(end, rel=1e-6)


def test_tanks_that_start_empty_at_a_loose_tolerance():
    model = model_from("states: {h: 0, g: 0}\nequations: {h: 1 - sqrt(h), g: sqrt(h) - sqrt(g)}")
    np.testing.assert_allclose(simulate_batch(model, [100], rtol=1e-6)[0, 0], 1, rtol=1e-5)


@pytest.mark.parametrize(("rate", "lag"), [(1e4, 1e-3), (1e6, 1e-6)])
def test_a_stiff_term_with_a_very_short_lag(rate, lag):
    model = model_from(
        f"""
        states: {{y: 2}}
        equations:
          y: -{rate} * (y - 2 - sin(t)) + {rate / 2} * (y(t - {lag}) - 2)
        """
    )
    run, times = solve(model, {}, 100, Method()), np.linspace(50, 100, 101)
    gain = rate / (1j + rate - rate / 2 * np.exp(-1j * lag))
    np.testing.assert_allclose(run.sample(times)[:, 0], 2 + (gain * np.exp(1j * times)).imag, rtol=0, atol=1e-8)
    assert len(run.mesh) < 5000


def test_a_trigger_is_located_in_a_relaxation_oscillation():
    content = PROBLEMS["van der Pol"][0] | {"events": [{"when": "y1 < 0", "set": {"y2": "y2"}}]}
    found = simulate(content, [3000]).attrs["events"]["1"]["times"]

    def crossing(_, y):
        return y[0]

    def rates(_, y):
        return [y[1], 1000 * (1 - y[0] ** 2) * y[1] - y[0]]

    wanted = solve_ivp(rates, (0, 3000), [2, 0], "LSODA", rtol=1e-12, atol=1e-14, events=crossing).t_events[0][::2]
    np.testing.assert_allclose(found, wanted, rtol=1e-8)


def test_a_slide_that_is_driven_through_a_fast_state():
    model = model_from(
        """
        states: {x: 0, fast: 0, slow: 0}
        equations: {x: 3 * step(1 - x) - fast, fast: 1e7 * (x + slow - fast), slow: 0.01 * (1 - slow)}
        """
    )
    run = solve(model, {}, 200, Method())
    slow = 1 - math.exp(-2)
    np.testing.assert_allclose(run.sample(np.array([200.0]))[0], [1, 1 + slow, slow], rtol=1e-7)
    assert len(run.mesh) < 2000


def test_diffusion_on_a_ring_fills_in_its_factors(monkeypatch):
    n, start = 40, np.random.default_rng(0).uniform(1, 2, 40)
    equations = {f"u{i}": f"D * (u{(i - 1) % n} - 2 * u{i} + u{(i + 1) % n}) - {i / n} * u{i}" for i in range(n)}
    content = {"states": dict(zip(equations, start.tolist(), strict=True)), "parameters": {"D": 1e4}}
    model = load_model(content | {"equations": equations})
    matrix = 1e4 * (np.roll(np.eye(n), 1, 0) + np.roll(np.eye(n), -1, 0) - 2 * np.eye(n)) - np.diag(np.arange(n) / n)
    wanted = [expm(matrix * t) @ start for t in (1e-4, 0.01, 10)]
    np.testing.assert_allclose(simulate_batch(model, [1e-4, 0.01, 10])[0], wanted, rtol=1e-8)
    sparsity = driver.program(model).sparsity
    assert sparsity.colours <= 5 and 3 * n < sparsity.entries <= 5 * n
    monkeypatch.setattr(driver, "MOST_SCRATCH_ROWS", 0)  # as for a far larger model
    np.testing.assert_allclose(simulate_batch(model, [1e-4, 0.01, 10], {"D": [1, 1e4]})[1], wanted, rtol=1e-8)


def test_the_generated_derivative_equals_differences():
    model = model_from(
        """
        states: {a: 0.7, b: 1.3, c: 0.4, empty: 0}
        parameters: {p: 1.7, lag: 0}
        equations:
          a: a^p * log(1 + b) / (a + c) - (1 - exp(-c * b)) + sqrt(empty) * b
          b: max(a, c) * abs(b - 2) + tanh(a * b) - p^c + b(t - lag) * c(t - 1)
          c: if(a > c, sin(a) * atan(b), c) - cos(c)^2 + min(a, b)
          empty: 0
        """
    )
    with np.errstate(all="ignore"):
        system = System(model, model.resolve({}), Request(1, 1e-9), Locate.ALL)
        system.restart(0.0, system.earlier)
        function, out = define(tangent(driver.program(model).layout), _Workspace), np.empty(4)
        for seed in np.eye(4)[:3]:
            up, down = (system.slope(0.0, system.y + step * seed, system.earlier) for step in (1e-6, -1e-6))
            function([0.0], system.y, system.work[system.counts[at.PAST] :], system.work, seed, out)
            np.testing.assert_allclose(out, (up - down) / 2e-6, atol=1e-8)


def test_a_stiff_model_is_fitted_with_the_full_budget():
    times = np.geomspace(0.1, 1e4, 20)
    data = pd.DataFrame({"t": [0, *times], "left": [1, *simulate(ROBERTSON, times, method="scipy")["y1"]]})
    best = kermack.fit(ROBERTSON, data, observe={"y1": "left"}, estimate={"k": (1e-3, 1)})
    assert best.parameters["k"] == pytest.approx(0.04, rel=1e-7)
    assert best.to_dict()["evaluations"] > 2000
