import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import model_from

import kermack
from kermack import KermackError
from kermack.analysis.ensemble import ensemble
from kermack.analysis.grid import Grid
from kermack.analysis.lyapunov import largest_lyapunov_exponent
from kermack.analysis.sensitivity import sobol
from kermack.analysis.sweep import sweep

SIR = kermack.load_model("sir")


def table(model, until, **axes):
    return pd.concat(
        sweep(model, Grid({name: np.array(values, dtype=float) for name, values in axes.items()}), {}, until)
    )


def test_sir_peak_and_final_size_match_their_closed_forms():
    rows = table(SIR, 3000, beta=[0.15, 0.3, 2], gamma=[0.05, 0.1])
    ratio = 1000 * rows["gamma"] / rows["beta"]
    np.testing.assert_allclose(rows["I_peak"], 1000 - ratio * (1 + np.log(999 / ratio)), rtol=1e-7)
    np.testing.assert_allclose(rows["R_final"], 1000 - 999 * np.exp(-rows["R_final"] / ratio), rtol=1e-7)
    assert rows["I_period"].isna().all()


def test_time_of_peak_and_period_are_located():
    spring = model_from("states: {x: 0, v: 1}\nparameters: {w: 1, c: 0}\nequations: {x: v, v: -w^2 * x - 2 * c * v}")
    np.testing.assert_allclose(table(spring, 40, w=[1, 2.7])["x_period"], 2 * np.pi / np.array([1, 2.7]), rtol=1e-7)
    damped = table(spring, 40, c=[0.6]).iloc[0]
    assert damped["x_peak_time"] == pytest.approx(np.arctan(0.8 / 0.6) / 0.8, rel=1e-7) and np.isnan(damped["x_period"])


def test_a_peak_at_an_event():
    model = model_from("states: {x: 1}\nparameters: {T: 1}\nequations: {x: x}\nevents: [{at: T, set: {x: 0}}]")
    np.testing.assert_allclose(
        table(model, 5, T=[1, 2.5])[["x_peak", "x_peak_time"]], [[np.e, 1], [np.exp(2.5), 2.5]], rtol=1e-7
    )


def test_lyapunov_exponent_of_a_stable_point_is_its_eigenvalue():
    model = model_from("states: {x: 1, y: 1}\nequations: {x: -0.3 * x + y, y: -2 * y}")
    assert largest_lyapunov_exponent(model, {}, 100, 30, 0)["exponent"] == pytest.approx(-0.3, abs=1e-6)


def test_half_of_outbreaks_die_out_at_r0_two():
    assert ensemble(SIR, {}, np.array([0, 400.0]), 4000, 1, {}).values["died_out_early"] == pytest.approx(
        0.5, abs=0.025
    )


def test_the_mean_approaches_the_ode():
    def gap(size):
        bands = ensemble(SIR, {"N": size, "I": size / 100}, np.arange(0, 150.0, 5), 400, 1, {}).bands
        return np.abs(bands["mean"] - bands["deterministic"]).max() / size

    assert gap(1e7) < 0.003 < 0.03 < gap(200)


@pytest.mark.parametrize(("noise", "rate"), [("exact", 3), ("tau", 3), ("tau", 5000)])
def test_arrivals_are_poisson(noise, rate):
    model = model_from(
        "states: {x: 1}\nparameters: {r: 1}\nflows: [{to: x, rate: r}]\nevents: [{at: 1.5, set: {r: 0}}]"
    )
    arrived = ensemble(model, {"r": rate}, np.array([0, 4.0]), 4000, 2, {}, noise).runs["x_final"] - 1
    levels = stats.poisson.ppf(np.linspace(0.02, 0.98, 13), 1.5 * rate)
    assert (
        np.abs((arrived.to_numpy() <= levels[:, None]).mean(axis=1) - stats.poisson.cdf(levels, 1.5 * rate)).max()
        < 0.025
    )


def test_a_run_depends_only_on_the_seed_and_its_number():
    def finals(runs, seed, threads):
        return ensemble(SIR, {"I": 5}, np.array([0, 50.0]), runs, seed, {}, threads=threads).runs["R_final"].tolist()

    assert finals(50, 1, 1)[:20] == finals(20, 1, 2) != finals(20, 2, 1)


def test_drawn_parameters_work_with_delays_but_stochastic_runs_do_not():
    model, times = kermack.load_model("delay_sir"), np.array([0, 30.0])
    runs = ensemble(model, {}, times, 50, 0, {"d1": "uniform(d1 - 2, d1 + 2)"}, "none").runs
    assert runs["I_final"][0] == pytest.approx(kermack.simulate(model, times, {"d1": runs["d1"][0]})["I"][30])
    with pytest.raises(KermackError, match="delays"):
        ensemble(model, {}, times, 5, 0, {}, size="N")
    with pytest.raises(KermackError, match="--size N"):
        ensemble(kermack.load_model("sird"), {}, times, 5, 0, {})


def test_sobol_indices_of_the_ishigami_function():
    model = model_from(
        "states: {y: 0}\nparameters: {a: 0, b: 0, c: 0}\nequations: {y: sin(a) + 7 * sin(b)^2 + 0.1 * c^4 * sin(a)}"
    )
    indices, _ = sobol(model, {}, dict.fromkeys("abc", "uniform(-pi, pi)"), "y_final", 1, 8192, 0)
    np.testing.assert_allclose(
        indices[["first_order", "total"]], [[0.3139, 0.5576], [0.4424, 0.4424], [0, 0.2437]], atol=0.01
    )
