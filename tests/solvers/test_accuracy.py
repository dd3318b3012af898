import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import model_from

import kermack
from kermack import KermackError, simulate

LAGGED = "states: {y: 1}\nparameters: {d: 1}\nequations: {y: -y(t - d)}\n"
lagged = model_from(LAGGED)
adaptive = pytest.mark.parametrize("method", ["compiled", "scipy"])


def lagged_exactly(t, d):
    """By the method of steps, y is a finite sum."""
    return sum((-1) ** k * (t - (k - 1) * d) ** k / math.factorial(k) for k in range(min(int(t / d) + 2, 60)))


@adaptive
def test_linear_delay_equation(method):
    assert simulate(lagged, [5, 10], method=method)["y"].tolist() == pytest.approx([19 / 120, 10493 / 518400], abs=1e-9)


@adaptive
def test_history_that_jumps_at_zero(method):
    assert simulate(model_from(LAGGED + "history: {y: 0}"), [10], method=method)["y"][10] == pytest.approx(
        19223 / 362880, abs=1e-9
    )


@adaptive
def test_history_that_varies(method):
    model = model_from("states: {y: 0}\nequations: {y: -y(t - pi / 2)}\nhistory: {y: sin(t)}\noutputs: {z: y(t - 1)}")
    run = simulate(model, [0.5, 3, 20], method=method)
    np.testing.assert_allclose(run, np.sin([[0.5, -0.5], [3, 2], [20, 19]]), atol=1e-8)


def test_mackey_glass():
    model = kermack.load_model("benchmarks/mackey_glass.yaml")
    assert simulate(model, [500])["y"][500] == pytest.approx(1.01044311, abs=1e-7)
    assert kermack.simulate_batch(model, [500])[0, 0, 0] == pytest.approx(1.01044311, abs=1e-6)


@adaptive
def test_china_delay_model(method):
    run = simulate(kermack.load_model("delay_sir"), [10, 20, 30, 45, 60], method=method)
    np.testing.assert_allclose(
        run["I"], [0.1044690124, 0.5008028723, 0.6742819803, 0.2610252132, 0.0893865460], atol=1e-9
    )
    assert list(run) == ["S", "I", "R", "cases"] and run.index.name == "t"


def test_lags_from_zero_to_beyond_the_step():
    lags = [0, 1e-12, 1e-6, 1e-3, 0.01, 0.05, 0.3, math.sqrt(2), 7]
    expected = [lagged_exactly(3, d) if d > 1e-12 else math.exp(-3) for d in lags]
    np.testing.assert_allclose(kermack.simulate_batch(lagged, [3], {"d": lags})[:, 0, 0], expected, atol=1e-8)


def test_zero_lags_give_the_ode():
    times = np.arange(61.0)
    delayed = simulate(kermack.load_model("delay_sir"), times, {"d1": 0, "d2": 0, "beta": 0.4})
    plain = simulate(
        kermack.load_model("sir_shares"),
        times,
        {"I": 547 / 83000, "R": 45 / 83000, "beta": 0.4, "gamma": 0.05},
    )
    np.testing.assert_allclose(delayed[["S", "I", "R"]], plain, atol=1e-9)


@pytest.mark.parametrize("options", [{"method": "compiled"}, {"method": "scipy"}, {"method": "rk4", "step": 0.3}])
def test_no_result_depends_on_the_output_grid(options):
    fine, coarse = (simulate(lagged, times, **options) for times in (np.arange(1001) / 100, [10, 2.5]))
    assert coarse["y"].tolist() == [fine["y"][10], fine["y"][2.5]]


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("euler_in_place", 1), ("rk4", 4), ("ddeint", 1)])
@pytest.mark.parametrize("lag", [0, 0.77])
def test_order_of_convergence(method, order, lag):
    model, steps = (
        model_from(LAGGED.replace("-y(t - d)", "-y * y(t - d) + sin(y)")),
        0.2 / np.array([2, 3, 5, 8, 13, 21, 34]),
    )
    times = np.arange(1, 21) / 5
    exact = simulate(model, times, {"d": lag, "y": 2}, method="scipy", rtol=1e-13)
    errors = [
        np.abs(simulate(model, times, {"d": lag, "y": 2}, method=method, step=h) - exact).max(axis=None) for h in steps
    ]
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(order, abs=0.3)


def test_the_compiled_solver_is_of_order_five():
    # With t in the equations and a loose tolerance, every step is the same share of the run.
    model, ends = model_from("states: {y: 1}\nequations: {y: y * cos(t)}"), np.array([8, 16]) * np.pi
    errors = [abs(kermack.simulate_batch(model, [end], rtol=0.5)[0, 0, 0] - 1) / end for end in ends]
    assert np.log2(errors[1] / errors[0]) > 4.7


def test_error_follows_the_tolerance():
    model, times = kermack.load_model("delay_sir"), np.arange(61.0)
    exact = simulate(model, times, method="scipy", rtol=1e-13)[["S", "I", "R"]].to_numpy()
    for rtol in (1e-4, 1e-6, 1e-8, 1e-10):
        assert rtol / 300 < np.abs(kermack.simulate_batch(model, times, rtol=rtol)[0] - exact).max() < 2 * rtol


@pytest.mark.parametrize("options", [{"method": "compiled"}, {"method": "scipy"}, {"method": "rk4", "step": 0.007}])
def test_events_and_steps(options):
    model = model_from("""
states: {x: 1, z: 0, w: 0}
parameters: {k: 1, rate: 2 * k, T: 1.25}
equations: {x: -rate * x, z: x(t - 0.5), w: step(t - T)}
events: [{at: T, set: {k: 0, x: x + 1}}, {at: 3, set: {x: 7}}]
outputs: {now: rate}
""")
    run, after = simulate(model, [1, 1.25, 2, 3], **options), math.exp(-2.5) + 1
    np.testing.assert_allclose(run["x"], [math.exp(-2), after, after, 7], atol=1e-8)
    assert run["z"][3] == pytest.approx(0.5 + (1 - math.exp(-2.5)) / 2 + 1.25 * after, abs=1e-8)
    assert run["w"][3] == pytest.approx(1.75, abs=1e-9)
    assert run["now"].tolist() == [2, 0, 0, 0]


@adaptive
def test_a_short_pulse_is_not_stepped_over(method):
    model = model_from("states: {y: 0}\nequations: {y: exp(-(t - 61)^2 * 4)}")
    assert simulate(model, [100], method=method)["y"][100] == pytest.approx(math.sqrt(math.pi) / 2)


def test_a_long_run_is_handed_to_the_compiled_solver():
    model = model_from("states: {x: 0, v: 1}\nequations: {x: v, v: -x}")
    assert simulate(model, [2e4]).equals(simulate(model, [2e4], method="compiled"))
    assert simulate(model, [2e4])["x"][2e4] == pytest.approx(math.sin(2e4), abs=1e-6)


def test_stiff_problem():
    model = model_from("""
states: {a: 1, b: 0, c: 0}
flows: [{from: a, to: b, rate: 0.04 * a}, {from: b, to: a, rate: 1e4 * b * c}, {from: b, to: c, rate: 3e7 * b^2}]
""")

    def robertson(t, y):
        first, second = 0.04 * y[0] - 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
        return [-first, first - second, second]

    exact = solve_ivp(robertson, (0, 1e5), [1, 0, 0], "Radau", rtol=1e-9, atol=1e-14).y[:, -1]
    np.testing.assert_allclose(simulate(model, [1e5]).iloc[0], exact, rtol=1e-6)
    np.testing.assert_allclose(kermack.simulate_batch(model, [1e5])[0, 0], exact, rtol=1e-5)


def test_a_deep_trough_keeps_its_digits():
    model, changes = kermack.load_model("lotka_volterra"), {"x": 1800, "y": 25}
    exact = simulate(model, np.arange(100.0), changes, rtol=1e-13)
    assert exact["x"].min() < 1e-4
    np.testing.assert_allclose(kermack.simulate_batch(model, exact.index, changes)[0], exact, rtol=1e-5)


@pytest.mark.parametrize("method", ["compiled", "scipy", "stiff"])
@pytest.mark.parametrize(
    ("rate", "cause"),
    [
        ("y^2", "blows up"),
        ("1 / (1 - t)", "blows up"),
        ("sqrt(1 - t)", "no finite value"),
        ("-0.5 / y", "no finite value"),
    ],
)
def test_a_failure_is_reported_with_its_cause_and_time(method, rate, cause):
    with pytest.raises(KermackError, match=cause + r" near t = (1|0\.9999\d*)\b"):
        simulate(model_from(f"states: {{y: 1}}\nequations: {{y: {rate}}}"), [2], method=method)
