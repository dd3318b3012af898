"""Lags that depend on time or on the state. The problems are from Enright and Hayashi's set, Paul, and Elsgolts and
Norkin; right values are closed forms, or published end values."""

import math

import numpy as np
import pytest

from kermack import KermackError, load_model, simulate, simulate_batch

LN2, MODELS = math.log(2), {}
pytestmark = pytest.mark.filterwarnings("ignore:y goes negative")


def blood(s, lag, g, q, k, a, start, history=None):
    parameters = {"s": s, "T": lag, "g": g, "Q": q, "k": k, "a": a}
    equations = {
        "y1": "s * y2(t - T) - g * y1 - Q",
        "y2": "a / (1 + 0.0382 * y1^6.96) - k * y2",
        "y3": "1 - Q * exp(g * y3) / (s * y2(t - T - y3))",
    }
    return {
        "states": dict(zip(equations, start, strict=True)),
        "parameters": parameters,
        "equations": equations,
        "history": history,
    }


def one(rate, start, history=None):
    return {"states": {"y": start}, "equations": {"y": rate}, "history": history and {"y": history}}


# A model, the end of the run, and the values there. Time is shifted to start at zero.
PROBLEMS = {
    "A1": (one("0.2 * y(t - 14) / (1 + y(t - 14)^10) - 0.1 * y", 0.5), 500, [1.01044311170]),
    "A2": (
        {
            "states": {"y1": "1.05767027 / 3", "y2": "1.030713491 / 3"},
            "parameters": {"q": "10 * y1 / (1 + 40 * y2)"},
            "equations": {"y1": "1.1 / (1 + sqrt(10) * y1(t - 20)^1.25) - q", "y2": "10 * q - 2.43 * y2"},
        },
        100,
        [0.087680110744, 0.29376859433],
    ),
    "enzyme": (
        {
            "states": {"y1": 60, "y2": 10, "y3": 10, "y4": 20},
            "parameters": {"q": "y1 / (1 + 0.0005 * y4(t - 4)^3)"},
            "equations": {"y1": "10.5 - q", "y2": "q - y2", "y3": "y2 - y3", "y4": "y3 - y4 / 2"},
        },
        160,
        [33.92579471, 22.70653713, 18.83057673, 22.26599079],
    ),
    "B1": (one("1 - y(exp(1 - 1 / (t + 0.1)) - 0.1)", "log(0.1)", "log(t + 0.1)"), 9.9, [math.log(10)]),
    "B2": (one("-1 - y + 2 * (y(t / 2) < 0)", 1), 2 * math.log(66), [1 / 66 - 1]),
    "C1": (one("-2 * y(t - 1 - abs(y)) * (1 - y^2)", 0.5), 30, [0.995532064]),
    "C3": (
        blood(0.0031, 6, 0.001, 0.0275, 2.8, 6570, (3.325, 10, 120), {"y2": "if(t < -6, 9.5, 10)"}),
        300,
        [3.49974429039, 9.99991751303, 119.932858],
    ),
    "C4": (
        blood(0.00372, 3, 0.01, 0.00178, 6.65, 15600, (3.5, 10, 50)),
        100,
        [3.50470978336, 9.8997586606, 137.28776134],
    ),
    "D1": (
        {
            "states": {"y1": "log(0.1)", "y2": 10},
            "parameters": {"w": "exp(1 - y2)"},
            "equations": {"y1": "y2", "y2": "-w * y2^2 * y2(w - 0.1)"},
            "history": {"y1": "log(t + 0.1)", "y2": "1 / (t + 0.1)"},
        },
        4.9,
        [math.log(5), 0.2],
    ),
    "D2": (
        {
            "states": {"y1": 5, "y2": 0.1, "y3": 0, "y4": 0},
            "parameters": {"p": "y1 * y2", "before": "y1(t - y4) * y2(t - y4)"},
            "equations": {
                "y1": "-0.02 * p + 0.005 * y3",
                "y2": "-0.02 * p + 0.06 * before",
                "y3": "0.02 * p - 0.005 * y3",
                "y4": "1 + (0.03 - p - y3) * exp(0.01 * y4) / (before + y3(t - y4))",
            },
        },
        40,
        [0.259619, 10.4032, 4.74038, 0.132696],
    ),
    "Paul": (one("y(y - 2)", 1, "0.5"), 3.5, [4 - 2 * math.log(2 * LN2 - 0.5)]),
    "Elsgolts": (one("5 - y(t - 2 - y^2)", -0.5, "if(t < -1, 4.5, -0.5)"), 1.03, [0.165]),
    "pantograph": (
        one("-y(t / 2)", 1),
        3,
        [sum((-3) ** n / 2 ** (n * (n - 1) / 2) / math.factorial(n) for n in range(30))],
    ),
    "nested": (one("y(t - y(t - 1) / 4)", 4, "4 + t"), 0.5, [4 + 13 / 8 + 3 / 32]),
}


@pytest.mark.parametrize("method", ["auto", "batch", pytest.param("scipy", marks=pytest.mark.opt_in)])
@pytest.mark.parametrize("name", PROBLEMS)
def test_standard_problems_at_default_tolerances(name, method):
    model, until, right = PROBLEMS[name]
    model = MODELS.setdefault(name, load_model(model))
    found = (
        simulate_batch(model, [until])[0, 0] if method == "batch" else simulate(model, [until], method=method).iloc[0]
    )
    np.testing.assert_allclose(found, right, rtol=5e-6 if name == "D2" else 1e-6)


@pytest.mark.parametrize("method", ["compiled", "scipy"])
def test_a_solution_that_ends_says_so(method):
    with pytest.raises(KermackError, match=r"ends at t = 1\.03306"):
        simulate(PROBLEMS["Elsgolts"][0], [2], method=method)


@pytest.mark.parametrize(("method", "step"), [("compiled", None), ("scipy", None), ("rk4", 0.001)])
def test_a_moment_in_the_future_is_an_error(method, step):
    with pytest.raises(KermackError, match=r"in the future near t = (2|1\.999)"):
        simulate(one("-y(t * t / 2) / 9", 1), [3], method=method, step=step)


def test_fixed_steps_converge_and_outputs_may_read_varying_lags():
    model, until, (right,) = PROBLEMS["pantograph"]
    errors = [abs(simulate(model, [until], method="rk4", step=h)["y"].item() - right) for h in (0.1, 0.05)]
    assert errors[1] < errors[0] / 6 < 1e-4
    decay = one("-y", 1) | {"outputs": {"back": "y(t * sin(t)^2)"}}
    times = np.linspace(0, 6, 13)
    np.testing.assert_allclose(simulate(decay, times)["back"], np.exp(-times * np.sin(times) ** 2), rtol=1e-8)


def test_a_set_does_not_depend_on_its_neighbours():
    model, starts = load_model(PROBLEMS["C1"][0]), np.linspace(0.1, 0.9, 19)
    together = simulate_batch(model, [5, 20], {"y": starts})
    assert np.array_equal(together[[18, 3]], simulate_batch(model, [5, 20], {"y": starts[[18, 3]]}))
