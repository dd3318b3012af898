"""Posteriors against closed forms and quadrature, and what uses their draws."""

import json

import numpy as np
import pandas as pd
import pytest
from arviz_stats.base import array_stats
from scipy import stats
from support import command, write_files

import kermack
from benchmarks import posteriors
from kermack import KermackError

pytestmark = pytest.mark.filterwarnings("ignore::kermack.KermackWarning")
LINE = {"states": {"y": 1}, "parameters": {"a": 1, "other": 1}, "equations": {"y": "a"}}
TIMES, RANDOM = np.arange(12.0), np.random.default_rng(5)
COUNTS, NOISY = RANDOM.poisson(4, 12), 3 + 0.5 * TIMES + RANDOM.normal(size=12)


def sampled(values, observe="y", model=LINE, **options):
    usual = {"posterior": True, "intervals": False, "budget": 500, "estimate": {"a": (-20, 20), "y": (-50, 50)}}
    return kermack.fit(model, pd.DataFrame({"t": TIMES, "v": values}), observe={observe: "v"}, **usual | options)


def agrees(found, law):
    """Each within a tenth of a standard deviation, which is several of its standard errors."""
    wanted = [law.mean(), *law.ppf([0.025, 0.5, 0.975])]
    np.testing.assert_allclose([found[key] for key in ("mean", "low", "median", "high")], wanted, atol=0.12 * law.std())


def on_grid(grid, log_density):
    weights = np.exp(log_density - log_density.max())
    return stats.rv_histogram(
        (weights, np.append(grid, 2 * grid[-1] - grid[-2]) - (grid[1] - grid[0]) / 2), density=False
    )


@pytest.fixture(scope="module")
def line():
    return sampled(NOISY, derived={"end": "y + 11 * a"}, set={"other": 7}, forecast=3)


def test_poisson_counts_with_a_gamma_prior():
    found = sampled(COUNTS, "a", loss="poisson", estimate={"a": (0, 100)}, priors={"a": "gamma(3, 0.5)"})
    agrees(found.posterior["a"], stats.gamma(3 + COUNTS.sum(), scale=1 / (2 + 12)))
    assert found.converged


def test_a_straight_line_has_the_textbook_posterior_and_forecast(line):
    design = np.column_stack([TIMES, np.ones(12)])
    (best, (squares,), *_), inverse = np.linalg.lstsq(design, NOISY), np.linalg.inv(design.T @ design)
    for name, row in {"a": [1, 0], "y": [0, 1], "end": [11, 1]}.items():
        agrees(line.posterior[name], stats.t(10, best @ row, np.sqrt(squares / 10 * (row @ inverse @ row))))
    assert line.posterior["noise"]["median"] == pytest.approx(np.sqrt(squares / stats.chi2(10).median()), rel=0.02)
    ahead, last = (
        stats.t(10, best @ [14, 1], np.sqrt(squares / 10 * (1 + [14, 1] @ inverse @ [14, 1]))),
        line.tables["forecast"].iloc[-1],
    )
    np.testing.assert_allclose(last[["q025", "median", "q975"]].astype(float), ahead.ppf([0.025, 0.5, 0.975]), atol=0.3)


def test_the_diagnostics_are_those_of_the_saved_draws_on_any_number_of_threads(line):
    chains = line.tables["posterior"].pivot(index="chain", columns="draw", values="a").to_numpy()
    assert (line.posterior["a"]["rhat"], line.posterior["a"]["ess"]) == (
        array_stats.rhat(chains),
        array_stats.ess(chains),
    )
    again = sampled(NOISY, derived={"end": "y + 11 * a"}, set={"other": 7}, forecast=3, threads=2)
    assert again.tables["posterior"].equals(line.tables["posterior"])


def test_the_time_of_an_event_against_quadrature():
    model = {
        "states": {"y": 5},
        "parameters": {"T": 5},
        "equations": {"y": "-0.2 * y"},
        "events": [{"at": "T", "set": {"y": "y + 6"}}],
    }

    def mean(when):
        return 5 * np.exp(-0.2 * TIMES) + 6 * np.exp(-0.2 * (TIMES - when)) * (when <= TIMES)

    counts, grid = np.random.default_rng(1).poisson(mean(4.5)), np.linspace(0.5, 10.5, 4001)
    found = sampled(counts, model=model, loss="poisson", estimate={"T": (0.5, 10.5)}, priors={"T": "normal(5, 2)"})
    density = stats.poisson.logpmf(counts, mean(grid[:, None])).sum(axis=1) + stats.norm(5, 2).logpdf(grid)
    agrees(found.posterior["T"], on_grid(grid, density))


def test_two_peaks_get_their_shares():
    found = sampled(25 * COUNTS, "a^2", loss="poisson", estimate={"a": (-30, 30)}, priors={"a": "normal(2, 6)"})
    peak, prior = np.sqrt(25 * COUNTS.mean()), stats.norm(2, 6)
    share = prior.pdf(peak) / (prior.pdf(peak) + prior.pdf(-peak))
    assert (found.tables["posterior"]["a"] > 0).mean() == pytest.approx(share, abs=0.02)


@pytest.mark.parametrize("loss", ["log", "student"])
def test_the_other_losses_against_quadrature(loss):
    grid, sizes = np.linspace(3, 9, 601), np.geomspace(0.02, 30, 400)[:, None, None]
    law = stats.lognorm(sizes, scale=grid[:, None]) if loss == "log" else stats.t(4, grid[:, None], sizes)
    density = np.log(np.exp(law.logpdf(NOISY).sum(axis=2)).sum(axis=0))
    agrees(sampled(NOISY, "a", loss=loss, estimate={"a": (3, 9)}).posterior["a"], on_grid(grid, density))


def test_a_running_total_is_judged_by_what_each_row_adds():
    options = {"loss": "poisson", "estimate": {"a": (0, 100)}, "set": {"y": 0}, "errors": "accumulated"}
    found = sampled(np.append(0, COUNTS[1:].cumsum()), **options)
    agrees(found.posterior["a"], stats.gamma(1 + COUNTS[1:].sum(), scale=1 / 11))


def test_correlated_errors_against_quadrature():
    grid, rhos = np.linspace(0, 12, 401), np.linspace(0.0025, 0.9975, 200)
    matrices = rhos[:, None, None] ** np.abs(TIMES[:, None] - TIMES)
    gaps = np.sin(TIMES / 2) + 6 - grid[:, None]
    squares = np.einsum("gi,rij,gj->rg", gaps, np.linalg.inv(matrices), gaps)
    density = np.log((squares**-6 / np.sqrt(np.linalg.det(matrices))[:, None]).sum(axis=0))
    found = sampled(np.sin(TIMES / 2) + 6, "a", estimate={"a": (0, 12)}, errors="ar1")
    draws, law = found.tables["posterior"]["a"], on_grid(grid, density)
    np.testing.assert_allclose(draws.quantile([0.1, 0.5, 0.9]), law.ppf([0.1, 0.5, 0.9]), atol=0.1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"priors": {"b": "normal(0, 1)"}}, "prior on b, which is not estimated. A prior can be on a, y, noise"),
        ({"priors": {"other": "normal(0, 1)"}}, "Give it bounds"),
        ({"priors": {"a": "uniform(30, 40)"}}, "no mass between its bounds"),
        ({"priors": {"a": "normal(100, 1)"}}, "no mass between its bounds"),
        ({"priors": {"a": "normal(0, 1)"}, "posterior": False}, "only shape a posterior"),
        ({"loss": "poisson", "errors": "ar1"}, "counts have no such likelihood"),
        ({"loss": "log"}, "are zero or less, the first at t = 3"),
    ],
)
def test_what_cannot_be_sampled_is_refused_by_cause(options, cause):
    with pytest.raises(KermackError, match=cause):
        sampled(np.abs(TIMES - 3), **options)


def test_ensembles_and_sweeps_take_whole_rows(line, tmp_path):
    line.tables["posterior"].to_csv(tmp_path / "draws.csv", index=False)
    for source in (line, tmp_path / "draws.csv"):
        spread = kermack.ensemble(LINE, until=11, noise="none", runs=4000, draws_from=source)
        assert spread.y_final["q975"] == pytest.approx(line.posterior["end"]["high"], abs=0.1)
        assert spread.settings["other"] == (7 if source is line else 1)
    table = kermack.sweep(LINE, until=11, vary={"y": [0, 10]}, draws_from=line, runs=5).table
    np.testing.assert_allclose(table["y_final"], table["y"] + 11 * table["a"])
    assert table["a"][:5].tolist() == table["a"][5:].tolist() and set(table["a"]) < set(line.tables["posterior"]["a"])


@pytest.mark.parametrize(("kind", "panels"), [("posterior", 4), ("posterior_pairs", 3), ("traces", 4), ("forecast", 1)])
def test_each_figure(line, kind, panels):
    assert len(line.plot(kind=kind).axes) == panels


@pytest.mark.opt_in
def test_an_unconverged_posterior_gives_no_verdict(tmp_path):
    study = """
title: A line
datasets: {d: {files: data/d.csv}}
fits:
  good: &good {model: line, data: d, observe: {y: v}, estimate: {a: [-9, 9], y: [-9, 9]}, posterior: true}
  rushed: {<<: *good, observe: {y + 5 * t * sin(9000 * a): v}, posterior_budget: 100}  # many narrow peaks
simulations: {later: {model: line, set: {a: rushed.posterior.a.median}, until: 1}}
analyses: {fan: {kind: ensemble, model: line, until: 1, noise: none, draws_from: rushed}}
claims:
  good: {statement: It rises., value: good.posterior.a.low > 0}
  best: {statement: It rises., value: rushed.parameters.a > 0}
  direct: {statement: It rises., value: rushed.posterior.a.low > 0}
  set: {statement: It rises., value: later.y_final > 1}
  drawn: {statement: It rises., value: fan.y_final.median > 1}
"""
    files = {
        "config/config.yaml": "title: T",
        "config/models/line.yaml": json.dumps(LINE),
        "config/studies/s.yaml": study,
    }
    write_files(tmp_path, files | {"data/d.csv": pd.DataFrame({"t": TIMES, "v": NOISY}).to_csv(index=False)})
    assert "has not converged" in command("run", folder=tmp_path).stderr
    assert pd.read_csv(tmp_path / "results/claims.csv")["verdict"].tolist() == [
        *["reproduced"] * 2,
        *["not_checkable"] * 3,
    ]
    stored = kermack.load_results(tmp_path)["s"]["good"].tables["posterior"]
    assert stored.equals(pd.read_csv(tmp_path / "results/s/fits/good.posterior.csv"))


@pytest.mark.opt_in
def test_a_small_simulation_based_calibration():
    found = np.ravel([posteriors.ranks(seed) for seed in range(16)])
    assert stats.kstest(found, "uniform").pvalue > 0.01


def test_a_table_of_draws_whose_chains_disagree_is_warned_of():
    chain = np.repeat(np.arange(4), 200)
    draws = pd.DataFrame({"chain": chain, "draw": np.tile(np.arange(200), 4)})
    draws["a"] = chain + np.random.default_rng(0).standard_normal(800)
    with pytest.warns(kermack.KermackWarning, match="has not converged"):
        kermack.ensemble(LINE, until=1, noise="none", runs=20, draws_from=draws)


@pytest.mark.parametrize("text", ["a\n0.5\n1.5\n", "Draws of June\n\na;note\n0,5;x\n1,5;y\n", "a,y\n0.5,1\n1.5,1\n"])
def test_a_file_of_draws_is_read_as_any_table(tmp_path, text):
    (tmp_path / "draws.csv").write_text(text)
    spread = kermack.ensemble(LINE, until=1, noise="none", runs=2, draws_from=tmp_path / "draws.csv")
    assert spread.table["mean"].iloc[-1] == pytest.approx(2)


def test_a_draw_without_a_value_is_refused_with_its_line(tmp_path):
    (tmp_path / "draws.csv").write_text("a,y\n0.5,1\n,1\n")
    with pytest.raises(KermackError, match="line 3 has no value of a"):
        kermack.ensemble(LINE, until=1, noise="none", runs=2, draws_from=tmp_path / "draws.csv")
