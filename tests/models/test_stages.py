"""Erlang waiting times, against the gamma distribution."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import model_from

import kermack

WAIT = """
states: {E: 1000, I: 0}
parameters: {mean: 4, n: 3}
flows: [{from: E, to: I, rate: E / mean, stages: n}]
"""
wait, TIMES = model_from(WAIT), np.array([0.0, 1, 3, 8])


def left(n, times=TIMES, mean=4):
    return 1000 * stats.gamma(n, scale=mean / n).sf(times)


@pytest.mark.parametrize("n", [1, 3, 40])
def test_the_number_of_stages_can_be_set(n):
    np.testing.assert_allclose(kermack.simulate(wait, TIMES, {"n": n})["E"], left(n), rtol=1e-6)
    run = kermack.simulate(pickle.loads(pickle.dumps(wait)), until=8, set={"n": n, "E": 500}, method="rk4", step=0.01)
    assert list(run.table) == ["t", "E", "I"]
    assert run.to_dict()["E_final"] == pytest.approx(left(n)[-1] / 2, rel=1e-4)


def test_a_batch_and_a_sweep_may_vary_it():
    counts = [3, 1, 3]
    cube = kermack.simulate_batch(wait, TIMES, {"n": counts, "mean": [4, 4, 2]})
    np.testing.assert_allclose(cube[:, :, 0], [left(3), left(1), left(3, mean=2)], rtol=1e-6)
    table = kermack.sweep(wait, vary={"mean": [4, 0.5], "n": [3, 1]}, until=8).table
    expected = [left(n, mean=mean)[-1] for mean in (4, 0.5) for n in (3, 1)]
    np.testing.assert_allclose(table[["E_final", "E_min"]].T, [expected, expected], rtol=1e-5)


def test_a_sweep_finds_the_peak_of_the_sum_of_the_stages():
    model = model_from(
        WAIT.replace("flows: [", "events: [{at: 1, set: {E: E / 2}}]\nflows: [{to: E, rate: 2000 * exp(-t / 3)}, ")
    )
    swept, single = (
        kermack.sweep(model, vary={"mean": [4]}, until=20).table,
        kermack.simulate(model, until=20).to_dict(),
    )
    assert 2 < single["E_peak_time"] < 10
    for key in ("E_peak", "E_peak_time", "E_final"):
        assert swept[key][0] == pytest.approx(single[key], rel=1e-5)


def test_a_fit_observes_the_whole_state_and_cannot_estimate_the_stages():
    data = pd.DataFrame({"day": np.arange(9), "waiting": left(3, np.arange(9), mean=5) / 2})
    best = kermack.fit(
        wait, data, observe={"E": "waiting"}, estimate={"mean": (1, 9), "E": (1, 900)}, search="local", intervals=False
    )
    assert best.parameters == pytest.approx({"mean": 5, "E": 500}, rel=1e-5)
    with pytest.raises(kermack.KermackError, match="n decides a number of stages"):
        kermack.fit(wait, data, observe={"E": "waiting"}, estimate={"n": (1, 9)})


def test_each_individual_waits_an_erlang_time():
    runs = kermack.ensemble(wait, until=3, runs=400).tables["each"]
    share = left(3)[2] / 1000
    assert list(runs) == ["run", "E_final", "E_peak", "I_final", "I_peak"]
    assert runs["E_final"].mean() == pytest.approx(1000 * share, abs=4 * np.sqrt(1000 * share * (1 - share) / 400))
    with pytest.raises(kermack.KermackError, match="n is the number of stages of E"):
        kermack.ensemble(wait, until=3, runs=4, draw={"n": "uniform(1, 4)"})


def test_an_equilibrium_has_the_whole_state():
    model = model_from(
        WAIT.replace(", I: 0", "")
        .replace("to: I, ", "")
        .replace("flows: [", "flows: [{to: E, rate: 7}, {from: E, rate: E / 4}, ")
    )
    level = 7 * 4 * (1 - 0.75**3)
    found = kermack.equilibria(model, at={"E": level}).to_dict()
    assert found["equilibria"][0]["state"] == found["at"]["given"]["state"] == pytest.approx({"E": level})
    assert len(found["equilibria"][0]["eigenvalues"]) == 3
    chart = kermack.stability(model, vary={"mean": [4], "E": [1, 2]}).table
    assert list(chart["E_at_rest"]) == pytest.approx([level, level])


def test_the_past_of_a_staged_state():
    run = kermack.simulate(model_from(WAIT + "history: {E: 1000 + t}\noutputs: {before: E(t - 2)}"), [1, 3, 5])
    np.testing.assert_allclose(run["before"], [999, *left(3)[1:3]], rtol=1e-6)


def test_each_group_has_its_own_stages_and_ageing_does_not_restart_the_wait():
    text = """
strata: {age: [young, old]}
states: {E: {by: age, value: 1000}}
parameters: {n: {by: age, value: [2, 5]}, ageing: 0}
flows: [{from: E, rate: E / 4, stages: n}, {from: E, to: E, along: age, rate: ageing * E}]
"""
    np.testing.assert_allclose(kermack.simulate(model_from(text), TIMES).T, [left(2), left(5)], rtol=1e-6)
    mixed = kermack.simulate(model_from(text), TIMES, {"n": 3, "ageing": 0.5})
    np.testing.assert_allclose(mixed.sum(axis=1), 2 * left(3), rtol=1e-6)
    np.testing.assert_allclose(mixed["E_young"], left(3) * np.exp(-TIMES / 2), rtol=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        *(
            ("E / mean", rate, "not proportional to E")
            for rate in ("5", "E^2", "E / (1 + E)", "E(t - 1)", "E + 1", "I")
        ),
        ("from: E, ", "", "needs one such state"),
        ("from: E", "from: {E: 2}", "count of 1"),
        ("n: 3", "n: 2.5", r"2.5 stages \(n\). Give a whole number"),
        ("n: 3", "n: 0", "1 or more"),
        ("n: 3", "n: 1e9", "limit of 2,000"),
        ("n: 3", "n: 1 + t", "n changes in time"),
        ("flows", "events: [{at: 1, set: {n: 2}}]\nflows", "an event changes n"),
        ("flows: [", "flows: [{from: E, rate: E, stages: 2}, ", "the same 'stages'"),
        ("flows: [", "flows: [{from: E, rate: 3}, ", "has no factor E"),
        ("flows: [", "flows: [{from: {E: 2}, rate: E^2}, ", "does not say from which"),
    ],
)
def test_what_has_no_meaning_is_refused(old, new, message):
    with pytest.raises(kermack.KermackError, match=f"^model.yaml, line .*flows.*{message}"):
        model_from(WAIT.replace(old, new))
