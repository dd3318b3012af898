"""Each function equals its command, and takes what a notebook has to hand."""

import datetime
import inspect
import io
import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from support import CHINA

import kermack
from kermack import KermackError, KermackWarning, progress
from kermack.api import PURPOSES, operations

DRAWN = {"beta": "uniform(0.2, 0.4)", "gamma": "uniform(0.05, 0.1)"}
DRAW = "--draw beta=uniform(0.2,0.4) --draw gamma=uniform(0.05,0.1)"
CALLS = {
    "simulate": (
        "sir --until 9 --set I=5 --reproduction --outputs both=S+I --event {at:_3,_set:_{I:_1}}",
        {
            "until": 9,
            "set": {"I": 5},
            "reproduction": True,
            "outputs": {"both": "S+I"},
            "events": [{"at": 3, "set": {"I": 1}}],
        },
    ),
    "fit": (
        "sir DATA --observe I=active --estimate beta=0.1:2 --set N=83000 --days 20 --derive half=beta/2 --budget 200",
        {
            "observe": {"I": "active"},
            "estimate": {"beta": (0.1, 2)},
            "set": {"N": 83000},
            "days": 20,
            "derive": {"half": "beta/2"},
            "budget": 200,
        },
    ),
    "equilibria": ("sir --at S=10 --at I=0", {"at": {"S": 10, "I": 0}}),
    "sweep": (
        "sir --until 50 --vary beta=0.1:1:3:log --scenario slow:gamma=0.05",
        {"until": 50, "vary": {"beta": (0.1, 1, 3, "log")}, "scenarios": {"slow": {"gamma": 0.05}}},
    ),
    "stability": (
        "sir --at I=0 --vary beta=0.25:0.5:2 --vary gamma=0.25:1:2",
        {"at": {"I": 0}, "vary": {"beta": np.array([0.25, 0.5]), "gamma": [0.25, 1]}},
    ),
    "bifurcation": ("sirs --vary beta=0.08:0.2 --searches 1", {"vary": {"beta": (0.08, 0.2)}, "searches": 1}),
    "ensemble": (f"sir --until 5 --runs 20 --seed 4 {DRAW}", {"until": 5, "runs": 20, "seed": 4, "draw": DRAWN}),
    "sensitivity": (
        f"sir --until 50 --outcome I_peak --samples 16 {DRAW}",
        {"until": 50, "outcome": "I_peak", "samples": 16, "draw": DRAWN},
    ),
}
DECAY = {"states": {"x": 100}, "parameters": {"k": 0.5}, "equations": {"x": "-k * x"}}
LEFT = 100 * np.exp(-0.3 * np.arange(8))
FIT = {"observe": {"x": "left"}, "estimate": {"k": (0.01, 2)}, "search": "local", "intervals": False}
DAYS = pd.date_range("2021-03-24", periods=8)
pytestmark = pytest.mark.filterwarnings("ignore::kermack.KermackWarning")


def test_every_command_is_compared():
    assert {*CALLS, "clean"} == PURPOSES.keys() <= set(kermack.__all__)


@pytest.mark.parametrize("name", CALLS)
def test_a_function_equals_its_command(run, name, tmp_path):
    line, options = CALLS[name]
    words = [CHINA if word == "DATA" else word.replace(":_", ": ").replace(",_", ", ") for word in line.split()]
    printed = json.loads(run(name, *words, "--json", "-o", "table.csv").out)
    result = getattr(kermack, name)(words[0], *[pd.read_csv(CHINA)] * (name == "fit"), **options)
    assert result.to_dict() == printed == pickle.loads(pickle.dumps(result)).to_dict()
    assert result.table.to_csv(index=False) == (tmp_path / "table.csv").read_text()
    assert "sir" in repr(result) and "<table" in result._repr_html_()
    axes = Figure().subplots()
    assert result.plot(axes) is axes.figure and axes.has_data()


def test_clean_equals_its_command(run):
    with pytest.warns(KermackWarning, match="sudden jump") as given:
        table = kermack.clean(pd.read_csv(CHINA), end=datetime.date(2020, 3, 1))
    assert given[0].filename == __file__
    assert table.to_csv(index=False) == run("clean", CHINA, "--end", "2020-03-01").out
    assert table.attrs["notes"] == json.loads(run("clean", CHINA, "--end", "2020-03-01", "--json").out)["notes"]


@pytest.mark.parametrize("name", PURPOSES)
def test_each_key_of_an_entry_is_an_argument_and_a_flag_with_its_help(run, name):
    function, usage = getattr(kermack, name), run(name, "--help").out
    for key, option in getattr(operations, name).options.items():
        assert key in inspect.signature(function).parameters and f"\n{key}\n" in function.__doc__
        assert option.field.description and f"--{key.replace('_', '-')}" in usage


@pytest.mark.parametrize(
    ("frame", "days"),
    [
        (pd.DataFrame({"day": range(8), "left": LEFT}).iloc[[7, 0, 3, 5]], 1),
        (pd.DataFrame({"left": LEFT}, DAYS), 1),
        (pd.DataFrame({"left": LEFT}, DAYS.tz_localize("Europe/Rome")), 1),
        (pd.DataFrame({"left": LEFT}, DAYS.to_period()), 1),
        (
            pd.DataFrame({"left": LEFT}, pd.date_range("2024-03-30 12:00", periods=8, freq="6h", tz="Europe/London")),
            0.25,
        ),
        (pd.DataFrame({"left": LEFT}, pd.period_range("2020-12-07", periods=8, freq="W")), 7),
        (pd.DataFrame({"left": LEFT}, np.arange(8) / 2), 0.5),
        (pd.DataFrame({"left": LEFT, "other": 1}), 1),
        (pd.Series(LEFT, pd.to_timedelta(range(0, 96, 12), "h"), name="left"), 0.5),
        (pd.DataFrame({"date": DAYS, "region": "A", "left": LEFT}).set_index(["region", "date"]), 1),
        (pd.DataFrame({"date": DAYS, "left": pd.array([*LEFT[:7], None], "Float64")}).set_index("date", drop=False), 1),
    ],
)
def test_time_is_found_in_a_column_or_the_index(frame, days):
    before = frame.copy()
    assert kermack.fit(DECAY, frame, **FIT).parameters["k"] == pytest.approx(0.3 / days, rel=1e-6)
    assert frame.equals(before)


def test_a_guess_at_the_time_is_said_and_a_point_is_never_a_mark_of_thousands():
    with pytest.warns(KermackWarning, match="the index is taken"):
        kermack.fit(DECAY, pd.DataFrame({"left": LEFT}), **FIT)
    counts = [1.234, 2.345, 3.456]
    assert (
        kermack.clean(pd.DataFrame({"date": DAYS[:3], "confirmed": counts}), counts="cumulative")["confirmed"].tolist()
        == counts
    )


def test_a_model_in_any_form_and_its_equations(tmp_path):
    (tmp_path / "decay.yaml").write_text(json.dumps(DECAY))
    model = kermack.load_model(DECAY | {"title": "<b>", "parameters": {"k": np.float64(0.5)}})
    for form in (DECAY, model, tmp_path / "decay.yaml", str(tmp_path / "decay.yaml")):
        assert kermack.simulate(form, [2], {"x": 1})["x"].item() == pytest.approx(np.exp(-1))
    assert kermack.simulate_batch("sir", [1], pd.DataFrame({"beta": [1, 2]})).shape == (2, 1, 3)
    assert "dx/dt = -k*x" in repr(model) and r"\frac{dx}{dt}" in model._repr_latex_()
    assert "<mfrac>" in model._repr_html_() and "&lt;b&gt;" in model._repr_html_()


@pytest.mark.parametrize("name", [*CALLS, "simulate_batch"])
def test_any_wrong_argument_is_our_error(name):
    function = getattr(kermack, name)
    good = {"model": "sir"} | CALLS.get(name, (0, {"times": [1]}))[1] | ({"data": CHINA} if name == "fit" else {})
    for key in inspect.signature(function).parameters:
        for wrong in (object(), {"?": {"?": [None]}}, [[object]], len, 1j):
            with pytest.raises(KermackError):
                function(**good | {key: wrong})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: kermack.fit(DECAY, pd.DataFrame({"dpi": range(8), "left": LEFT, "T": 37}), **FIT),
            "could be the time",
        ),
        (
            lambda: kermack.fit(
                DECAY, pd.Series(LEFT, pd.date_range("2024", periods=8, freq="1500ms"), name="left"), **FIT
            ),
            "fractions of a second",
        ),
        (lambda: kermack.sweep("sir", until=1, vary={"beta": [1]}, scenarios={"a": {"beta": 2}}), "'a' cannot set it"),
        (lambda: kermack.simulate("sir", until=1, set={"beta": np.inf}), "set: every number must be finite"),
        (lambda: kermack.simulate("sir", untl=3), "Did you mean 'until'"),
        (lambda: kermack.simulate("sir", [1], every=1), "times cannot go with every"),
        (lambda: kermack.simulate("sir", until=1, method="euler"), "such as step=0.1"),
        (lambda: kermack.fit("sir", CHINA), "'observe' is missing"),
        (
            lambda: kermack.fit("sir", CHINA, observe={"I": "active"}, estimate={"beta": 1}),
            r"estimate={'NAME': \(LOW, HIGH\)}",
        ),
        (lambda: kermack.sweep("sir", until=1, vary={"beta": (0.1, 0.2, 0.3)}), "give a list"),
        (lambda: kermack.simulate("sir", until=1).plot(kind="fan"), "cannot show this result"),
    ],
)
def test_errors_say_what_is_wanted_in_pythons_words(call, message):
    with pytest.raises(KermackError, match=message):
        call()


def test_long_work_shows_its_stages_and_then_clears_the_line(monkeypatch):
    class Screen(io.StringIO):
        def isatty(self):
            return True

    shown = []
    monkeypatch.setattr(sys, "stderr", Screen())
    monkeypatch.setattr(progress.Bar, "update", lambda _, *facts: shown.append(facts))
    monkeypatch.setattr(progress.Bar, "close", lambda bar: shown.append(bar._bar.stop()))
    monkeypatch.setattr(progress, "AFTER", 0)
    monkeypatch.setattr(progress, "EVERY", 0)
    kermack.fit(DECAY, pd.DataFrame({"t": range(8), "left": LEFT.round()}), **FIT | {"bootstrap": 3})
    assert "Searching" in [facts[0] for facts in shown[:-1]] and shown[-2:] == [("Bootstrap", 3, 3), None]


@pytest.mark.opt_in
def test_no_global_setting_changes():
    script = """
import copy, os, sys, warnings
import llvmlite.binding, matplotlib, numpy, pandas, scipy.stats, sympy
def state():
    return [list(dict.items(matplotlib.rcParams)), numpy.geterr(), numpy.get_printoptions(),
            copy.copy(warnings.filters), warnings.showwarning, dict(os.environ), [*numpy.random.get_state()[1]]]
before = state()
from kermack import *
ensemble("sir", until=2, runs=5).plot(); equilibria("sir")
assert state() == before and "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(("kind", "first"), [("Q-MAR", "2023-04-01"), ("Q", "2024-01-01"), ("M", "2024-01-01")])
def test_periods_are_dated_by_their_first_day(kind, first):
    counts = pd.DataFrame(
        {"new_cases": [1, 2, 3]}, pd.period_range("2024Q1" if "Q" in kind else "2024-01", periods=3, freq=kind)
    )
    assert kermack.clean(counts, counts="daily")["date"][0] == pd.Timestamp(first)


def test_a_chart_says_when_it_changes_fixed_point():
    logistic = {"states": {"N": 1}, "parameters": {"r": 1, "K": 1}, "equations": {"N": "r * N * (1 - N / K)"}}
    vary = {"K": [1, 5], "r": [1, 2]}
    assert "does not follow one fixed point" in kermack.stability(logistic, vary=vary).warnings[0]
    held = kermack.stability(logistic, vary=vary, at={"N": "K"})
    assert not held.warnings and held["N_at_rest"].equals(held["K"]) and held["growth_rate"].equals(-held["r"])


def test_doses_at_irregular_times_and_two_runs_on_one_axes():
    dosed = kermack.simulate(DECAY, [0.5, 3], events=[{"at": 1, "set": {"x": "x + 10"}}], outputs={"twice": "2 * x"})
    assert dosed["twice"][3] == pytest.approx(200 * np.exp(-1.5) + 20 * np.exp(-1))
    axes = Figure().subplots()
    for k, colour in ((1, "red"), (2, "blue")):
        kermack.simulate(DECAY, until=1, set={"k": k}).plot(axes, label=f"k = {k}", color=colour)
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["k = 1", "k = 2"]
