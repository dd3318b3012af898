"""Fits as a user runs them: wide bounds, ridges, other units of time, and a start before the data."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import SHARED, needs_shared

from kermack.files.yamlfile import parse_yaml
from kermack.report.blocks import fit_blocks
from kermack.study.context import Context
from kermack.study.spec import computed
from kermack.study.spec.fits import Fit
from kermack.study.steps import dataset
from kermack.study.steps import fit as step

pytestmark = pytest.mark.filterwarnings("error")
GROWTH = "states: {x: 20}\nparameters: {r: 0.01}\nequations: {x: r * x}\n"


@pytest.fixture
def fit(run):
    def call(model, columns, arguments, expect=0):
        pd.DataFrame(columns).to_csv("d.csv", index=False)
        Path("m.yaml").write_text(model)
        output = run("fit", "m.yaml" if ":" in model else model, "d.csv", *arguments.split(), expect=expect)
        return output.err if expect else json.loads(output.out) if "--json" in arguments else output.out

    return call


def dates(days, origin="2019-02-01"):
    return pd.Timestamp(origin) + pd.to_timedelta(days, "D")


@pytest.mark.parametrize("search", ["--estimate r=0:2 --budget 2000", "--estimate r=1.5e-2:2 --search local"])
@pytest.mark.parametrize("loss", ["squares", "poisson"])
def test_bounds_that_allow_a_huge_prediction(fit, loss, search):
    days, y = 30 * np.arange(8), np.array([22, 30, 61, 130, 205, 420, 700, 1390])
    costs = {"squares": lambda mean: ((mean - y) ** 2).sum(), "poisson": lambda m: -stats.poisson.logpmf(y, m).sum()}
    best = optimize.minimize_scalar(lambda r: costs[loss](20 * np.exp(r * days)), (0.015, 0.02, 0.025)).x
    model = GROWTH.replace("0.01", "1.9")  # a local search starts at a prediction of 1e174
    values = fit(model, {"date": dates(days), "y": y}, f"--observe x=y {search} --loss {loss} --json")
    assert values["parameters"]["r"] == pytest.approx(best, rel=1e-5)


def test_a_count_that_the_model_rules_out(fit):
    line = "states: {y: 0}\nparameters: {a: 1}\nequations: {y: a}"
    values = fit(line, {"t": range(4), "y": [2, 3, 7, 8]}, "--observe y=y --estimate a=0:9 --loss poisson --json")
    assert values["parameters"]["a"] == pytest.approx(18 / 6, rel=1e-4)
    assert values["aic"] is None and "cannot happen" in values["warnings"][0]
    assert not any("negbin" in warning for warning in values["warnings"])


@pytest.mark.parametrize("least", [0, 0.0001])
def test_early_growth_gives_only_a_difference(fit, least):
    columns = {"day": range(10), "ill": [40, 53, 64, 88, 107, 142, 177, 233, 293, 382]}
    arguments = f"--observe I=ill --set N=8e7 --set I=40 --estimate beta=0:2 --estimate gamma={least}:1 --budget 3000"
    arguments += " --derive ratio=beta/gamma"
    values = fit("sir", columns, f"{arguments} --derive growth=beta-gamma --json")
    assert values["intervals"]["beta"] == pytest.approx([0.25, 1.25], abs=0.003)
    assert values["derived_intervals"]["growth"] == pytest.approx([0.25, 0.25], abs=0.002)
    low, high = values["derived_intervals"]["r0" if least else "ratio"]
    assert low == pytest.approx(1.25, abs=0.003) and high == (pytest.approx(2510, rel=0.01) if least else None)
    said = " ".join(values["warnings"])
    assert "combination of beta and gamma is known (beta - gamma)" in said and "gamma has reached its bound 1" in said
    if not least:
        assert f"{low:.3f} to no limit" in json.dumps(fit_blocks([{"type": "text", "text": "Fit"}], values, "fit", {}))
        assert " to no limit" in fit("sir", columns, arguments)


@pytest.mark.parametrize(
    ("unit", "name", "days"), [("yr", "years", 365.25), ("Week", "weeks", 7), ("h", "hours", 1 / 24)]
)
def test_a_model_in_another_unit_of_time(fit, unit, name, days):
    model, times = f"{GROWTH}time_unit: {unit}", 7 * np.arange(14)
    columns = {"date": dates(times), "y": 20 * np.exp(0.002 * times)}
    arguments = "--observe x=y --estimate r=0:1 --budget 500 --no-intervals --days 80 --json"
    values = fit(model, columns, arguments)
    assert values["parameters"]["r"] == pytest.approx(0.002)
    assert all(words in values["warnings"][0] for words in (f"in {name}", "in days", f"--time-unit {name}"))
    values = fit(model, columns, f"{arguments} --time-unit {unit}")
    assert values["parameters"]["r"] == pytest.approx(0.002 * days) and not values["warnings"]
    assert values["observations"] == 12 and values["x_label"] == f"{name.title()} since 1 February 2019"


def test_a_numeric_time_has_the_unit_of_its_header(fit):
    model, y = f"{GROWTH}time_unit: days", 20 * np.exp(0.07 * np.arange(5))
    arguments = "--observe x=y --estimate r=0:1 --search local --json"
    assert "counted in weeks" in fit(model, {"week": range(5), "y": y}, arguments)["warnings"][0]
    values = fit(model, {"time (wk)": range(5), "y": y}, f"{arguments} --time-unit days")
    assert values["parameters"]["r"] == pytest.approx(0.01)
    assert "plain numbers" in fit(model, {"t": range(5), "y": y}, f"{arguments} --time-unit days", 2)
    assert "Did you mean 'weeks'" in fit(model, {"day": range(5), "y": y}, f"{arguments} --time-unit weks", 2)


@pytest.mark.parametrize(("clock", "origin"), [("date", "2019-02-01"), ("t", "100")])
def test_a_start_before_the_first_row(fit, clock, origin):
    days = np.arange(30, 40)
    columns = {clock: dates(days) if clock == "date" else 100 + days, "y": 20 * np.exp(0.05 * days)}
    arguments = "--observe x=y --estimate r=0:1 --search local --json"
    assert f"--origin {origin}" in fit(GROWTH, columns, f"{arguments} --start {origin}")["warnings"][0]
    values = fit(GROWTH, columns, f"{arguments} --start {origin} --origin {origin}")
    assert values["parameters"]["r"] == pytest.approx(0.05) and not values["warnings"] and values["origin"] == origin
    late = "2019-03-05" if clock == "date" else 131
    assert "after the first row used" in fit(GROWTH, columns, f"{arguments} --origin {late}", 2)
    assert "'soon' is not a" in fit(GROWTH, columns, f"{arguments} --origin soon", 2)


def test_every_part_of_a_study_fit_keeps_to_the_origin_and_the_unit(tmp_path):
    days = np.arange(35, 70)
    level = 20 * np.exp(0.05 * days)
    pd.DataFrame({"date": dates(days), "added": level * -np.expm1(-0.05)}).to_csv(tmp_path / "d.csv", index=False)
    (tmp_path / "m.yaml").write_text(f"{GROWTH}time_unit: weeks")
    context = Context(inputs=[tmp_path / "d.csv"])
    context.results["d"] = dataset.clean(computed.Dataset(files="d.csv"), context)
    text = f"""{{model: '{tmp_path / "m.yaml"}', data: d, observe: {{new(x): added}}, estimate: {{r: [0, 1]}},
      origin: 2019-02-01, time_unit: weeks, budget: 300, bootstrap: 5,
      backtest: {{first: 49, every: 7, budget: 300}}}}"""
    result = step.fit(parse_yaml(text, "study.yaml").validate(Fit), context)
    assert [result.values["parameters"]["r"], *result.values["bootstrap"]["r"]] == pytest.approx([0.35] * 3)
    np.testing.assert_allclose(result.table["t"], days / 7)
    np.testing.assert_allclose(result.other("curves")["fitted"][1:], np.diff(level), rtol=1e-6)
    np.testing.assert_allclose(result.other("run")["x"].iloc[[0, -1]], [20, level[-1]], rtol=1e-6)
    trial = result.other("backtest").set_index(["origin", "horizon"]).loc[(49, 7)]
    added = np.diff(level)[13:21]  # from day 49 to day 56
    assert trial["no_change"] == pytest.approx(np.sqrt(np.mean((added[1:] - added[0]) ** 2))) and trial["rmse"] < 1e-5


@needs_shared
def test_ebola_in_guinea(run):
    Path("ebola.yaml").write_text("""
states: {S: 999999, E: 0, I: 1, R: 0}
parameters: {beta: 0.3, k: 0.002, f: 0.7}
flows:
  - {from: S, to: E, rate: beta * exp(-k * t) * S * I / 1e6}
  - {from: E, to: I, rate: E / 5.3}
  - {from: I, to: R, rate: I / 5.61}
""")
    arguments = (
        "--observe I+R=Guinea_Cases --observe f*R=Guinea_Death --loss poisson --origin 2013-12-02 --days 152 "
        "--estimate beta=0.1:2 --estimate k=0:0.1 --estimate f=0:1 --derive R0=5.61*beta --budget 3000 --json"
    )
    values = json.loads(run("fit", "ebola.yaml", SHARED / "ebola_2014.csv", *arguments.split()).out)
    assert [values["derived"]["R0"], *values["derived_intervals"]["R0"]] == pytest.approx([1.51, 1.50, 1.52], abs=0.006)
