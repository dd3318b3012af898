"""What is said of a solution: that a compartment goes negative, and its period."""

import datetime
import json
import math

import numpy as np
import pandas as pd
import pytest
from support import model_from

import kermack
from kermack import KermackError, simulate, simulate_batch
from kermack.analysis.sweep import summaries
from kermack.errors import KermackWarning
from kermack.solvers.extrema import summarise
from kermack.solvers.single import Method, solve

OVERDRAWN = """
states: {S: 400, V: 0}
parameters: {doses: 10, k: 0}
flows: [{from: S, to: V, rate: doses + k * S}]
"""


@pytest.mark.parametrize("options", [{}, {"method": "compiled"}, {"method": "euler", "step": 0.5}])
def test_a_single_run_says_when(options):
    with pytest.warns(KermackWarning, match="S goes negative near t = 40, down to -600"):
        assert simulate(model_from(OVERDRAWN), [100], **options)["S"][100] == pytest.approx(-600)


def test_a_batch_says_how_often():
    with pytest.warns(KermackWarning, match="S goes negative in 2 of 3 runs, down to -1600"):
        simulate_batch(model_from(OVERDRAWN), [100], {"doses": [1, 10, 20]})


@pytest.mark.parametrize(
    "equations", ["S: -2 * S * I - 0.3, I: (2 * S - 1) * I", "S: -0.3, I: 0.3", "S: S * (1 - S / 2) - 0.6, I: 0"]
)
def test_equations_can_have_compartments_too(equations):
    with pytest.warns(KermackWarning, match="S goes negative"):
        simulate(model_from(f"states: {{S: 0.4, I: 0.1}}\nequations: {{{equations}}}"), [2])


@pytest.mark.filterwarnings("error")
def test_other_states_may_be_negative():
    assert simulate(kermack.load_model("lorenz"), np.arange(20.0))["x"].min() < 0
    van_der_pol = model_from("states: {x: 2, v: 0}\nequations: {x: v, v: (1 - x^2) * v - x}")
    assert (simulate(van_der_pol, np.arange(20.0)).min() < 0).all()
    hopf = model_from("states: {x: 1, y: 0}\nequations: {x: (1 - x^2 - y^2) * x - y, y: (1 - x^2 - y^2) * y + x}")
    assert (simulate(hopf, np.arange(20.0)).min() < 0).all()


@pytest.mark.parametrize(
    "arguments",
    [
        "simulate model.yaml --until 100",
        "sweep model.yaml --until 100 --vary doses=1:10:4",
        "ensemble model.yaml --until 100 --runs 20",
        "ensemble model.yaml --until 100 --runs 20 --noise none --draw doses=uniform(1,9)",
        "sensitivity model.yaml --until 100 --samples 16 --outcome V_final "
        "--draw doses=uniform(1,9) --draw k=uniform(0,0.01)",
        "fit model.yaml data.csv --observe V=given --estimate doses=1:20",
    ],
    ids=lambda arguments: arguments.split()[0],
)
def test_every_command_warns(run, caplog, tmp_path, arguments):
    (tmp_path / "model.yaml").write_text(OVERDRAWN)
    (tmp_path / "data.csv").write_text("day,given\n0,0\n20,190\n40,410\n60,600\n")
    done = run(*arguments.split(), "--json")
    assert "S goes negative" in done.err + caplog.text
    said = [warning for warning in json.loads(done.out)["warnings"] if "negative" in warning or "below zero" in warning]
    assert len(said) == 1 and "S goes negative" in said[0]


DAYS = pd.date_range("2021-01-01", periods=3)


@pytest.mark.parametrize(
    "times",
    [
        DAYS,
        DAYS.to_numpy(),
        DAYS - DAYS[0],
        pd.Series(DAYS),
        DAYS.tz_localize("UTC"),
        [datetime.date(2021, 1, 1)],
        ["2021-01-01"],
    ],
)
def test_dates_are_not_times(times):
    for solver in (simulate, simulate_batch):
        with pytest.raises(KermackError, match="not dates"):
            solver(kermack.load_model("sir"), times)


def both_periods(text, until):
    """Of the first state, in a sweep and in a single run."""
    model = model_from(text)
    run = solve(model, {}, until, Method())
    swept = summaries(model, model.resolve({}), until)[f"{model.states[0]}_period"][0]
    return [swept, summarise(run.sample, run.mesh, 1e-10)[0, 4]]


CYCLES = {
    "two peaks": ("states: {x: 0}\nequations: {x: cos(t) + 3 * cos(2 * t + 1)}", 2 * math.pi),
    "seven peaks": ("states: {x: 0}\nequations: {x: cos(t) + 9 * cos(7 * t)}", 2 * math.pi),
    "two of three alike": ("states: {x: 0}\nequations: {x: sin(t) + 9 * sin(3 * t)}", 2 * math.pi),
    "peaks at switches": ("states: {x: 0}\nequations: {x: 2 * step(sin(t)) - 1}", 2 * math.pi),
    "two periods at once": ("states: {x: 0}\nequations: {x: cos(t) + cos(sqrt(2) * t)}", math.nan),
    "one that has stopped": ("states: {x: 0}\nequations: {x: cos(t) * step(40 - t)}", math.nan),
}


@pytest.mark.parametrize("case", CYCLES)
@pytest.mark.parametrize("until", [100, 102.5])
def test_periods(case, until):
    text, period = CYCLES[case]
    np.testing.assert_allclose(both_periods(text, until), period, rtol=1e-6)


def test_blowflies_have_two_peaks_in_a_cycle():
    text = "states: {N: 0.5}\nequations: {N: 10 * N(t - 12) * exp(-N(t - 12)) - 0.25 * N}"
    assert both_periods(text, 1500) == pytest.approx([30.842] * 2, abs=1e-3)


MEASLES = """
states: {E: 0.001, I: 0.001, S: 0.06}
parameters:
  mean: 1250
  day: 365 * (t - floor(t))
  school: 1 - step(7 - day) - step(8 - abs(day - 108))
    - step(26 - abs(day - 226)) - step(4 - abs(day - 304)) - step(day - 356)
  infections: mean * (0.75 + 0.5 * school) / (0.75 + 0.5 * 273 / 365) * S * I
equations: {I: 365 / 8 * E - 73.02 * I, E: infections - (365 / 8 + 0.02) * E, S: 0.02 * (1 - S) - infections}
"""


def test_measles_in_term_time():
    """The check values are those of SciPy in logarithms, restarted at each change of term."""
    assert both_periods(MEASLES, 100) == pytest.approx([2, 2], rel=1e-3)
    cube = simulate_batch(model_from(MEASLES), [99], {"mean": np.r_[400, np.linspace(200, 2000, 100)]})
    assert cube[0, 0, 1] == pytest.approx(1.284903e-4, rel=1e-6) and (cube > 0).all()


def test_chaos_has_no_period():
    model = kermack.load_model("lorenz")
    columns = summaries(model, model.resolve({"rho": np.linspace(26, 60, 200)}), 100)
    assert np.isnan([columns[f"{state}_period"] for state in "xyz"]).all()
