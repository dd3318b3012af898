"""Generated losses against SciPy and mpmath, and generated profiles against brute force.

KERMACK_CASES sets the number of cases.
"""

import os

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import model_from

from kermack.data.dataset import Dataset
from kermack.fitting import losses
from kermack.fitting.fit import FitOptions, fit
from kermack.fitting.posing import pose

pytestmark = pytest.mark.filterwarnings("error")


def seeds(default):
    return range(int(os.environ.get("KERMACK_CASES", default)))


def exact_cost(loss, y, mean, k):
    with mpmath.workdps(400):
        y, mean, k = map(mpmath.mpf, (y, mean, k))
        if loss == "poisson":
            return float(mean - y * mpmath.log(mean) + mpmath.loggamma(y + 1))
        ways = mpmath.loggamma(y + k) - mpmath.loggamma(k) - mpmath.loggamma(y + 1)
        return float(-ways - k * mpmath.log(k / (k + mean)) - y * mpmath.log(mean / (k + mean)))


@pytest.mark.parametrize("seed", seeds(30))
def test_losses_over_all_magnitudes(seed):
    random = np.random.default_rng(seed)
    y = np.floor(10 ** random.uniform(-1, random.choice([2, 6, 18]), 6))
    near = np.maximum(y, 1) * (1 + random.choice([-0.9, 1], 6) * 10 ** random.uniform(-12, 0, 6))
    means = np.choose(
        random.integers(3, size=6), [near, 10 ** random.uniform(-3, 8, 6), 10 ** random.uniform(-320, 300, 6)]
    )
    k = 10 ** random.uniform(-3, 7)
    for count, mean in zip(y, means, strict=True):
        oracles = {"poisson": stats.poisson(mean), "negbin": stats.nbinom(k, k / (k + mean))}
        for loss, oracle in oracles.items():
            cost = losses.negative_log_likelihood(loss, np.array([[mean]]), np.array([[count]]), np.array([k]))
            assert cost == pytest.approx(exact_cost(loss, count, mean, k), rel=1e-9, abs=1e-12)
            if count < 1e6 and (loss == "poisson" or 1e-6 * k < mean):  # beyond these, SciPy loses its own digits
                assert cost == pytest.approx(-oracle.logpmf(count), rel=1e-6, abs=1e-6)
    predicted = means * random.choice([-1, 1], 6)
    size = float(mpmath.norm(predicted - y) / mpmath.sqrt(6))
    assert losses.rmse(predicted[:, None], y[:, None]) == pytest.approx(size)
    cost = losses.negative_log_likelihood("squares", predicted[:, None], y[:, None], np.ones(1))
    size = max(size, losses.RESOLUTION * np.sqrt(np.mean(y**2)))  # smaller errors are the solver's
    assert cost == pytest.approx(-6 * stats.norm.logpdf(size, 0, size))


@pytest.mark.parametrize("loss", ["squares", "poisson", "negbin"])
def test_a_worse_prediction_never_costs_less(loss):
    def misfits(predictions, count):
        return losses.misfit(loss, np.reshape(predictions, (-1, 1, 1)), np.array([[count]]), np.array([3.0]))

    assert (np.diff(misfits(10.0 ** np.arange(2, 301), 40.0)) > 0).all()
    assert (np.diff(misfits([30, 1, 1e-9, 1e-300, 0, -1, -1e300], 40.0)) >= 0).all()
    assert misfits([0, 1e-300, np.nan, np.inf, -np.inf], 0.0) == pytest.approx([0, 0, np.inf, np.inf, np.inf])
    assert misfits([np.nan], np.nan) == 0


@pytest.mark.parametrize("loss", ["poisson", "negbin"])
def test_a_mean_of_zero(loss):
    def cost(mean, count):
        return losses.negative_log_likelihood(loss, np.array([[mean]]), np.array([[count]]), np.array([3.0]))

    assert cost(0.0, 0.0) == pytest.approx(0, abs=1e-300)
    assert cost(0.0, 2.0) == cost(-5.0, 2.0) == cost(-5.0, 0.0) == np.inf


def test_huge_counts_can_be_drawn():
    drawn = losses.draw_counts("poisson", np.full((400, 1), 1e24), np.ones(1), np.random.default_rng(0))
    assert (drawn - 1e24).std() == pytest.approx(1e12, rel=0.15)


# Models of a and b with a closed form: the equation, the solution, and the bounds.
FAMILIES = [
    ("(a - b) * x", lambda a, b, t: 20 * np.exp((a - b) * t), (0, 2), (0, 1)),
    ("a * b * x", lambda a, b, t: 20 * np.exp(a * b * t), (0.05, 5), (0.05, 5)),
    (
        "a * x * (1 - b * x / 1000)",
        lambda a, b, t: 20 / (np.exp(-a * t) - b * np.expm1(-a * t) / 50),
        (0.05, 2),
        (0, 3),
    ),
    ("100 * a - b * x", lambda a, b, t: 20 * np.exp(-b * t) - 100 * a * np.expm1(-b * t) / b, (0, 3), (0.001, 2)),
]
MODELS = [model_from(f"states: {{x: 20}}\nparameters: {{a: 1, b: 1}}\nequations: {{x: {f[0]}}}") for f in FAMILIES]


def lowest(cost, low, high):
    """The least of a function of one variable: a fine grid, and finer ones around its best point."""
    for _ in range(5):
        grid = np.linspace(low, high, 200)
        best = int(cost(grid).argmin())
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, 199)]
    return float(cost(grid)[best])


@pytest.mark.parametrize("seed", seeds(12))
def test_profiles_against_brute_force(seed):
    random, (_, solution, *box) = np.random.default_rng(seed), FAMILIES[seed % 4]
    times, loss = np.linspace(0, random.uniform(2, 8), random.integers(6, 16)), random.choice(["squares", "poisson"])
    truth = solution(random.uniform(0.45, 0.8), random.uniform(0.1, 0.4), times)
    y = random.poisson(truth).astype(float) if loss == "poisson" else truth + random.normal(0, 5, len(times))
    data = Dataset(pd.DataFrame({"time": times, "region": "", "y": y}))
    problem = pose(MODELS[seed % 4], data, [("x", "y")], dict(zip("ab", box, strict=True)), {}, loss)
    derived = {"ratio": lambda v: v["b"] / v["a"], "gap": lambda v: v["a"] - v["b"]}
    values = fit(problem, FitOptions(budget=3000, intervals=True, derived=derived)).values

    def cost(a, b):
        curves = solution(*(np.reshape(x, (-1, 1)) for x in np.broadcast_arrays(a, b)), times)
        if loss == "poisson":
            return -stats.poisson.logpmf(y, curves).sum(axis=1)
        return len(y) / 2 * np.log(((curves - y) ** 2).sum(axis=1))

    (a_low, a_high), (b_low, b_high) = box
    brute = {
        "a": lambda a: lowest(lambda b: cost(a, b), b_low, b_high),
        "b": lambda b: lowest(lambda a: cost(a, b), a_low, a_high),
        "ratio": lambda r: lowest(
            lambda a: cost(a, r * a), max(a_low, b_low / (r + 1e-300)), min(a_high, b_high / (r + 1e-300))
        ),
        "gap": lambda g: lowest(lambda b: cost(b + g, b), max(b_low, a_low - g), min(b_high, a_high - g)),
    }
    ranges = {"a": box[0], "b": box[1], "ratio": (b_low / a_high, b_high / max(a_low, 1e-3))}
    ranges["gap"] = (a_low - b_high, a_high - b_low)
    best = cost(*values["parameters"].values())[0]
    assert best < min(map(brute["b"], np.linspace(b_low, b_high, 9))) + 1e-3
    for name, found in (values["intervals"] | values["derived_intervals"]).items():
        centre = (values["parameters"] | values["derived"])[name]

        def excess(value, name=name):
            return 2 * (brute[name](value) - best) - values["profile_threshold"]

        right = [end if excess(end) < 0 else optimize.brentq(excess, centre, end, rtol=1e-6) for end in ranges[name]]
        for end, expected in zip(found, right, strict=True):
            assert end == pytest.approx(expected, abs=0.02 * abs(expected - centre) + 1e-4 * np.ptp(right)), name
