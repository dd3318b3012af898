import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import CHINA, model_from

import kermack
from benchmarks.coverage import trial
from kermack import KermackError
from kermack.data.dataset import Dataset, read_dataset
from kermack.data.options import ReadOptions
from kermack.fitting import losses
from kermack.fitting.backtest import backtest
from kermack.fitting.fit import FitOptions, fit
from kermack.fitting.posing import pose

BOUNDS = {"beta": (1.5, 2.3), "gamma": (0.03, 0.08), "d1": (7, 14), "d2": (0, 7)}
LINE = model_from("states: {y: 0}\nparameters: {a: 1, idle: 1}\nequations: {y: a}")
TIMES = np.arange(40.0)


def china(whole=()):
    return pose(
        kermack.load_model("delay_sir"),
        read_dataset([CHINA], ReadOptions()).window(days=61),
        [("N*I", "active")],
        BOUNDS,
        {},
        whole=whole,
    )


def series(times=TIMES, **columns):
    return Dataset(pd.DataFrame({"time": times, "region": "", **columns}))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("whole", "limit"), [((), 3.843), (("d1", "d2"), 3.904)])
@pytest.mark.opt_in
def test_the_china_optimum_whatever_the_seed(seed, whole, limit):
    assert 3.84 < fit(china(whole), FitOptions(seed=seed)).values["rmse"] / 830 <= limit


@pytest.mark.parametrize("search", ["global", "random", "local"])
def test_the_budget_is_a_count_of_solves(search, monkeypatch):
    from kermack.fitting.problem import Problem

    solves, evaluate = [], Problem.evaluate
    monkeypatch.setattr(
        Problem,
        "evaluate",
        lambda self, points, *rest: solves.append(len(points)) or evaluate(self, points, *rest),
    )
    values = fit(china(), FitOptions(search, budget=300)).values
    # Two describe the result, and nine give the slopes by which its errors are judged.
    assert values["evaluations"] <= 300 and 0 <= sum(solves) - values["evaluations"] <= 11


def test_intervals_of_a_straight_line_are_the_textbook_ones():
    y = 3 + 0.5 * TIMES + np.random.default_rng(1).normal(size=40)
    values = fit(
        pose(LINE, series(y=y), [("y", "y")], {"a": (-5, 5), "y": (-20, 20)}, {}),
        FitOptions(intervals=True, bootstrap=200),
    ).values
    line, t = stats.linregress(TIMES, y), stats.t.ppf(0.975, 38)
    for name, centre, error in (("a", line.slope, line.stderr), ("y", line.intercept, line.intercept_stderr)):
        assert values["intervals"][name] == pytest.approx([centre - t * error, centre + t * error], abs=0.01 * error)
        assert np.ptp(values["bootstrap"][name]) == pytest.approx(2 * t * error, rel=0.4)
    errors = y - line.intercept - line.slope * TIMES
    assert values["aic"] == pytest.approx(6 - 2 * stats.norm.logpdf(errors, 0, errors.std()).sum())
    assert not values["warnings"]


def test_likelihoods_match_scipy():
    y, mean, k = np.array([[0.0], [3], [40], [np.nan]]), np.array([[0.5], [4], [31], [9]]), np.array([2.5])
    assert losses.negative_log_likelihood("poisson", mean, y, k) == pytest.approx(
        -stats.poisson.logpmf(y[:3], mean[:3]).sum()
    )
    assert losses.negative_log_likelihood("negbin", mean, y, k) == pytest.approx(
        -stats.nbinom.logpmf(y[:3], k, k / (k + mean[:3])).sum()
    )


@pytest.mark.parametrize("case", ["SIR, Poisson", "SIR, negative binomial", "Delay SIR, Gaussian"])
@pytest.mark.opt_in
def test_intervals_cover_the_truth(case):
    covered, errors = np.array([trial(case, seed) for seed in range(8)]).T
    assert covered.mean() >= 0.8 and np.abs(errors.mean(axis=1)).max() < 0.06


def test_several_series_new_cases_gaps_and_an_intervention():
    model = model_from("""
states: {S: N - I, I: 20, R: 0}
parameters: {N: 20000, beta: 0.6, gamma: 0.15, day: 11.3, cut: 0.4}
flows: [{from: S, to: I, rate: beta * S * I / N}, {from: I, to: R, rate: gamma * I}]
events: [{at: day, set: {beta: beta * cut}}]
""")
    run = kermack.simulate(model, TIMES)
    data = series(
        new=np.diff(run["I"] + run["R"], prepend=0),
        late=np.where(TIMES % 3, np.interp(TIMES - 2, TIMES, run["R"]), np.nan),
    )
    bounds = {"beta": (0.1, 2), "N": (5000, 1e6), "I": (1, 100), "day": (3, 30), "cut": (0, 1)}
    values = fit(
        pose(model, data, [("new(I + R)", "new"), ("R(t - 2)", "late")], bounds, {}),
        FitOptions(intervals=True),
    ).values
    assert values["parameters"] == pytest.approx({"beta": 0.6, "N": 20000, "I": 20, "day": 11.3, "cut": 0.4}, rel=1e-4)
    assert values["observations"] == 39 + 26


def test_warnings():
    found = " ".join(fit(china(), FitOptions(intervals=True)).values["warnings"])
    assert "beta sits on its lower bound" in found and "autocorrelated" in found
    noisy = series(y=np.random.default_rng(0).poisson(np.random.default_rng(1).gamma(2, 50, 40)).astype(float))
    values = fit(
        pose(LINE, noisy, [("y", "y")], {"y": (1, 500), "idle": (0, 1)}, {"a": 0}, "poisson"),
        FitOptions(intervals=True),
    ).values
    assert values["intervals"]["idle"] == [0, 1]
    assert "profile of idle is flat" in values["warnings"][0] and "Use negbin" in values["warnings"][-1]


def test_a_backtest_sees_only_the_past():
    bent = np.where(TIMES <= 20, 2 * TIMES, 40.0)
    table = backtest(
        pose(LINE, series(y=bent), [("y", "y")], {"a": (0, 5)}, {}), [7], first=10, every=10, budget=300
    ).set_index("origin")
    growth = 2 * np.sqrt(np.mean(np.arange(1, 8) ** 2))
    np.testing.assert_allclose(table.loc[[10, 20], ["rmse", "no_change"]], [[0, growth], [growth, 0]], atol=1e-5)


def test_a_fit_in_which_every_solve_fails():
    model = model_from("states: {y: 1}\nparameters: {k: 1}\nequations: {y: k * y^2}")
    with pytest.raises(KermackError, match="every solve failed"):
        fit(pose(model, series(y=TIMES), [("y", "y")], {"k": (1, 2)}, {}), FitOptions(budget=200))
