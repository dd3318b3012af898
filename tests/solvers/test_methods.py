"""Each compiled method's order, the size of its errors, and which of them a set gets."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import model_from

from kermack import load_model, simulate, simulate_batch
from kermack.solvers.compiled import driver, layout
from kermack.solvers.methods import DORMAND_PRINCE, RADAU, TSITOURAS

# Newton's method is exact on the second, whatever the tolerance.
CURVED = "states: {x: 1, v: 0.1}\nequations: {x: -x^2 * cos(t), v: v * (1 - v)}"
LINEAR = "states: {x: 0, v: 1}\nequations: {x: v, v: -x + 3 * sin(2 * t)}"
SOLUTIONS = {
    CURVED: lambda t: [1 / (1 + np.sin(t)), 1 / (1 + 9 * np.exp(-t))],
    LINEAR: lambda t: [3 * np.sin(t) - np.sin(2 * t), 3 * np.cos(t) - 2 * np.cos(2 * t)],
}


@pytest.mark.parametrize(
    ("scheme", "text", "steps", "at_ends", "between"),
    [(TSITOURAS, CURVED, 160, 5, 5), (DORMAND_PRINCE, CURVED, 20, 8, 8), (RADAU, LINEAR, 12, 9, 6)],
    ids=["Tsitouras", "Dormand-Prince", "Radau"],
)
def test_halving_the_step_shows_the_order(monkeypatch, scheme, text, steps, at_ends, between):
    model, errors, horizon = model_from(text), [], 3.0 if text == CURVED else 6.0
    monkeypatch.setattr(driver.Program, "_plan", lambda *_: [(scheme, 10**9)])
    for count in (steps, 2 * steps):
        monkeypatch.setattr(layout, "longest_step", lambda *_, h=horizon / count: h)
        times = np.linspace(0, horizon, 7 * count + 1)
        gap = np.abs(simulate_batch(model, times, rtol=0.5, atol=1e3)[0] - np.transpose(SOLUTIONS[text](times)))
        errors.append([gap[::7].max(), gap.max()])
    assert np.log2(np.divide(*errors)) == pytest.approx([at_ends, between], abs=0.6)


@pytest.mark.filterwarnings("ignore:I goes negative")
@pytest.mark.parametrize("rtol", [1e-8, 1e-10])
def test_the_high_order_method_misses_no_error_between_its_steps(rtol):
    """With DOP853's own estimate alone, some of these sets are off by a thousand times rtol."""
    model, unit = load_model("delay_sir"), np.random.default_rng(1).random((2000, 4)).T
    sets = {"beta": 1.5 + 0.8 * unit[0], "gamma": 0.03 + 0.05 * unit[1], "d1": 7 + 7 * unit[2], "d2": 1 + 6 * unit[3]}
    found, exact = (simulate_batch(model, np.arange(61), sets, rtol=own) for own in (rtol, 1e-13))
    assert (np.abs(found - exact) <= 5 * rtol * np.abs(exact).max(axis=1, keepdims=True)).all()


def test_lorenz_to_nine_digits():
    def rates(_, y):
        return [10 * (y[1] - y[0]), y[0] * (28 - y[2]) - y[1], y[0] * y[1] - 8 / 3 * y[2]]

    times = np.linspace(0, 10, 101)
    exact = solve_ivp(rates, (0, 10), [0, 1, 2], "DOP853", times, rtol=3e-14, atol=1e-14).y.T
    assert np.abs(simulate("lorenz", times).to_numpy() - exact).max() < 1e-9 * np.abs(exact).max()


@pytest.fixture
def attempts(monkeypatch):
    """Each method that was run, with its sets and the most steps that any of them took."""
    seen, solve = [], driver.Program._solve

    def watched(self, scheme, cost, rows, sets, arrays, *rest):
        solve(self, scheme, cost, rows, sets, arrays, *rest)
        seen.append((scheme, sorted(sets), arrays.reports[sets, 2].max()))

    monkeypatch.setattr(driver.Program, "_solve", watched)
    return seen


@pytest.mark.parametrize(("rtol", "explicit"), [(1e-6, TSITOURAS), (None, DORMAND_PRINCE)])
def test_stiffness_is_found_early_and_set_by_set(attempts, rtol, explicit):
    model = model_from("states: {x: 2, v: 0}\nparameters: {k: 1}\nequations: {x: v, v: k * (1 - x^2) * v - x}")
    simulate_batch(model, [20], {"k": [0.5, 1e3, 1, 1e6]}, rtol=rtol)
    assert [attempt[:2] for attempt in attempts] == [(explicit, [0, 1, 2, 3]), (RADAU, [1, 3])]
    simulate_batch(model, [20], {"k": [1e3, 1e6]}, rtol=rtol)
    assert attempts[2][2] < 200


@pytest.mark.parametrize("name", ["sir", "seir", "delay_sir", "lorenz"])
def test_the_usual_models_need_no_stiff_method(attempts, name):
    simulate(name, [50 if name == "delay_sir" else 1000])
    assert [attempt[0] for attempt in attempts] == [DORMAND_PRINCE]


def test_a_run_with_too_many_steps_to_keep_is_solved_again_for_its_values(monkeypatch):
    times = np.linspace(0, 20, 50)
    kept = simulate("lorenz", times)
    for name in ("FIRST_TRACE_BYTES", "MOST_TRACE_BYTES"):
        monkeypatch.setattr(driver, name, 1000)
    np.testing.assert_allclose(simulate("lorenz", times), kept, rtol=0, atol=1e-12)
