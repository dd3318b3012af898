"""Robust intervals, refits, the newer losses, an unknown start, and forecasts."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.signal import lfilter

import kermack
from benchmarks import robust
from kermack import KermackError
from kermack.fitting import forecast

pytestmark = pytest.mark.filterwarnings("ignore::kermack.KermackWarning")
LINE = {"states": {"y": 0}, "parameters": {"a": 1}, "equations": {"y": "a"}}
GROWTH = {"states": {"x": 1}, "parameters": {"r": 0.1, "f": 0.1}, "equations": {"x": "r * x"}}
TIMES = np.arange(300.0)


def fitted(columns, model=LINE, **options):
    usual = {"observe": {"y": "v"}, "estimate": {"a": (-50, 50), "y": (-500, 500)}, "budget": 600}
    return kermack.fit(
        model, pd.DataFrame({"t": TIMES[: len(next(iter(columns.values())))]} | columns), **usual | options
    )


def test_correlated_errors_widen_the_interval_as_the_sandwich_says():
    values = 0.2 * TIMES + lfilter([0.6], [1, -0.8], np.random.default_rng(3).standard_normal(300))
    found = fitted({"v": values}, derived={"twice": "2 * a"}, bootstrap=600)
    influence = np.linalg.pinv(np.column_stack([TIMES, np.ones(300)]))[0]
    wanted = 2 * 1.96 * np.sqrt(influence @ 0.8 ** np.abs(TIMES[:, None] - TIMES) @ influence)
    assert found.errors == "ar1" and found.series_errors["v"]["correlation"] == pytest.approx(0.8, abs=0.08)
    assert [np.ptp(found.robust_intervals["a"]), np.ptp(found.bootstrap["a"])] == pytest.approx([wanted] * 2, rel=0.3)
    np.testing.assert_allclose(
        found.robust_derived_intervals["twice"], 2 * np.array(found.robust_intervals["a"]), rtol=1e-4
    )
    assert repr(found).index("robust interval") < repr(found).index("plain interval")
    assert found.intervals == fitted({"v": values}, errors="independent").intervals


def test_independent_errors_leave_the_intervals_alone():
    found = fitted({"v": 0.2 * TIMES + np.random.default_rng(0).standard_normal(300)})
    assert found.errors == "independent" and found.robust_intervals == found.intervals and "robust" not in repr(found)


def test_a_running_total_and_its_forecast():
    values = np.append(0, np.random.default_rng(1).poisson(20, 199).cumsum())
    found = fitted({"v": values}, estimate={"a": (1, 50)}, forecast=10)
    assert found.errors == "accumulated"
    np.testing.assert_allclose(
        found.robust_intervals["a"], values[-1] / 199 + np.array([-1.96, 1.96]) * np.sqrt(20 / 199), atol=0.1
    )
    influence, shares = (
        (TIMES[:200] / np.square(TIMES[:200]).sum())[::-1].cumsum()[:-1],
        fitted({"v": values / 7}, estimate={"a": (0, 50)}),
    )
    assert 7 * np.ptp(shares.robust_intervals["a"]) == pytest.approx(
        2 * 1.96 * np.sqrt(20 * influence @ influence), rel=0.25
    )
    ahead = found.forecast["v"]
    assert ahead["t"][-1] == 209 and ahead["median"][-1] == pytest.approx(values[-1] + 200, abs=8)
    assert ahead["q975"][-1] - ahead["q025"][-1] == pytest.approx(2 * 1.96 * np.sqrt(200), rel=0.25)


@pytest.mark.opt_in
@pytest.mark.parametrize("errors", ["AR(1) at 0.8", "running totals", "ten points"])
def test_a_small_count_of_coverage(errors):
    found = np.array([list(robust.trial("SIR", errors, seed).values()) for seed in range(20)])
    plain, covered, refits, _ = found.mean(axis=(0, 1))
    assert min(covered, refits) >= 0.8 and (plain < 0.7 or errors == "ten points")


@pytest.mark.parametrize("loss", ["log", "student"])
def test_each_series_has_its_own_noise(loss):
    t, random = TIMES[:40], np.random.default_rng(2)
    seen = np.exp(0.1 * t) * np.array([[50], [2]]) * np.exp([[0.02], [0.3]] * random.standard_normal((2, 40)))
    bounds = {"r": (0, 1), "x": (1, 500), "f": (0, 1)}
    found = fitted({"p": seen[0], "q": seen[1]}, GROWTH, observe={"x": "p", "f * x": "q"}, estimate=bounds, loss=loss)

    def cost(z):
        mean, sizes = z[1] * np.exp(z[0] * t) * np.array([[1], [z[2]]]), np.abs(z[3:, None])
        return -(stats.lognorm(sizes, scale=mean) if loss == "log" else stats.t(4, mean, sizes)).logpdf(seen).sum()

    ours = np.array([*found.parameters.values(), *found.noise.values()])
    best = optimize.minimize(cost, 1.02 * ours, method="Nelder-Mead", options={"maxfev": 3000, "fatol": 1e-7})
    assert -found.log_likelihood == pytest.approx(cost(ours), abs=1e-6) == pytest.approx(best.fun, abs=1e-3)
    assert found.aic == pytest.approx(2 * (5 + cost(ours)))


@pytest.mark.parametrize("observed", ["x", "new(x)"])
def test_an_unknown_start(observed):
    level = np.exp(0.2 * (np.arange(-1, 20) + 12.3))
    frame = pd.DataFrame(
        {"date": pd.date_range("2021-03-13", periods=20), "v": level[1:] if observed == "x" else np.diff(level)}
    )
    found = kermack.fit(GROWTH, frame, observe={observed: "v"}, estimate={"r": (0, 1)}, lead=(2, 40), budget=1000)
    assert found.parameters == {"r": pytest.approx(0.2)} and found.lead["estimate"] == pytest.approx(12.3)
    assert found.lead["start"] == "2021-03-01" and found.observations == 20
    assert found.lead["interval"][0] <= found.lead["estimate"] <= found.lead["interval"][1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"lead": (5, 2)}, "must rise"),
        ({"lead": "3"}, "two bounds"),
        ({"lead": (0, 5), "origin": 0}, "one of the two"),
        ({"forecast": 0.2}, "none falls within"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(KermackError, match=cause):
        fitted({"v": TIMES[:9]}, **options)


def test_the_weighted_interval_score_is_the_published_formula():
    quantiles, actual = stats.norm(10, 2).ppf(forecast.LEVELS), np.array([4.0, 9, 11.5, 30])
    total = np.abs(actual - quantiles[3]) / 2
    for k, alpha in enumerate((0.05, 0.2, 0.5)):
        low, high = quantiles[k], quantiles[-1 - k]
        total += alpha / 2 * (high - low + 2 / alpha * ((low - actual).clip(0) + (actual - high).clip(0)))
    found = forecast.scores(np.tile(quantiles[:, None], 4), actual)
    assert found == {"wis": pytest.approx(total.mean() / 3.5), "cover_50": 0.25, "cover_95": 0.5}


def test_a_right_model_beats_no_change_and_covers_what_follows():
    counts = np.random.default_rng(4).poisson(5 * np.exp(0.05 * TIMES[:90]))
    options = {"observe": {"x": "v"}, "estimate": {"r": (0, 1), "x": (1, 50)}, "loss": "poisson", "intervals": False}
    scores = fitted({"v": counts}, GROWTH, backtest={"budget": 500}, **options).backtest["14"]
    assert scores["relative_wis"] < 0.5 and scores["cover_95"] > 0.85 > scores["no_change_cover_95"]
    assert 0.35 < scores["cover_50"] < 0.7


def test_a_forecast_of_monthly_counts_goes_by_the_calendar():
    months = pd.date_range("2021-01-31", periods=26, freq="ME")
    counts = pd.DataFrame({"date": months[:24], "v": 1000 * months.day[:24] + np.tile([1, -1], 12)})
    found = kermack.fit(LINE, counts, observe={"new(y)": "v"}, estimate={"a": (1, 5000)}, budget=600, forecast=62)
    np.testing.assert_allclose(found.tables["forecast"]["median"], [31_000, 28_000], rtol=1e-3)


def test_a_weekly_series_among_daily_rows_is_forecast_weekly():
    observed = np.ones((30, 2))
    observed[np.arange(30) % 7 != 0, 1] = np.nan
    daily, weekly = forecast.expected_rows(observed, 14)
    assert daily.all() and (30 + np.flatnonzero(weekly)).tolist() == [35, 42]


def test_the_student_loss_has_robust_intervals_about_as_wide_as_those_of_squares():
    values = {"v": 0.2 * TIMES + lfilter([0.6], [1, -0.8], np.random.default_rng(3).standard_normal(300))}
    squares, student = (np.ptp(fitted(values, loss=loss).robust_intervals["a"]) for loss in ("squares", "student"))
    assert student == pytest.approx(squares, rel=0.3)
