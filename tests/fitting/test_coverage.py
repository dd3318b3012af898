"""The time that a count covers, and what a fit says of its guesses."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.filterwarnings("error")
GROWTH = "states: {x: 100}\nparameters: {r: 0.02}\nequations: {x: r * x}\n"
BOTH = "--estimate r=0:0.1 --estimate x=1:1000 --search local --no-intervals"
ZERO = pd.Timestamp("2021-01-04")


@pytest.fixture
def fit(run):
    def call(columns, arguments, model=GROWTH):
        pd.DataFrame(columns).to_csv("d.csv", index=False)
        Path("m.yaml").write_text(model)
        output = run("fit", "m.yaml", "d.csv", *arguments.split()).out
        return json.loads(output) if "--json" in arguments else output

    return call


def level(days):
    return 50 * np.exp(0.01 * np.asarray(days, dtype=float))


def is_true(values):
    return values["parameters"] == pytest.approx({"r": 0.01, "x": 50}, rel=1e-5)


@pytest.mark.parametrize(("frequency", "form"), [("W-MON", "%G-W%V"), ("MS", "%Y-%m"), ("MS", "%b %Y")])
@pytest.mark.parametrize("header", ["new_cases", "admitted"])
def test_a_count_covers_the_period_that_its_row_names(fit, frequency, form, header):
    edges = pd.date_range(ZERO, periods=10, freq=frequency)
    table = pd.DataFrame({"period": edges[:-1].strftime(form), header: np.diff(level((edges - edges[0]).days))})
    values = fit(table.drop([3, 4]), f"--observe new(x)={header} {BOTH} --json")
    assert is_true(values) and values["observations"] == 7


def test_a_running_total_is_that_at_the_end_of_its_period(fit):
    columns = {"week": [f"2021-W{week:02}" for week in range(1, 9)], "total_cases": level(7 * np.arange(1, 9))}
    values = fit(columns, f"--observe x=confirmed {BOTH} --json")
    assert is_true(values) and "--covers ending" in values["warnings"][0]


def test_weekly_dates_may_start_or_end_their_weeks(fit):
    columns = {"date": pd.date_range(ZERO, periods=8, freq="7D"), "new_cases": np.diff(level(7 * np.arange(9)))}
    arguments = f"--observe new(x)=new_cases {BOTH} --json"
    assert is_true(fit(columns, f"{arguments} --covers starting"))
    values = fit(columns, f"{arguments} --origin 2020-12-28")
    assert is_true(values) and values["observations"] == 8 and "--covers starting" in values["warnings"][0]


@pytest.mark.parametrize(("header", "default"), [("new_cases", "ending"), ("admitted", "since-previous")])
@pytest.mark.parametrize("covers", ["ending", "since-previous"])
def test_both_readings_of_a_gap(fit, header, default, covers):
    days = np.array([day for day in range(20) if day % 7 < 5])
    before = days - 1 if covers == "ending" else np.append(-1, days[:-1])
    columns = {"date": ZERO + pd.to_timedelta(days, "D"), header: level(days) - level(before)}
    guessed = fit(columns, f"--observe new(x)={header} {BOTH} --json")
    assert is_true(guessed) == (covers == default)
    assert covers == default or f"--covers {covers}" in guessed["warnings"][0]
    assert is_true(fit(columns, f"--observe new(x)={header} {BOTH} --covers {covers} --json"))


def test_a_time_that_starts_above_zero(fit):
    columns = {"hours": range(10, 20), "y": level(range(10, 20))}
    assert "--origin 0" in fit(columns, f"--observe x=y {BOTH} --json")["warnings"][0]
    values = fit(columns, f"--observe x=y {BOTH} --origin 0 --json")
    assert is_true(values) and not values["warnings"] and values["x_label"] == "Time (hours)"
    summary = fit(columns, f"--observe x=y {BOTH} --loss negbin")
    assert "hours 10 to 19" in summary and "dispersion of y" in summary


def test_totals_against_new_counts(fit):
    wave = np.round(100 * np.exp(-(((np.arange(30) - 12) / 5) ** 2)))
    columns = {"day": range(30), "a": wave, "b": wave.cumsum()}
    assert "observe new(x)" in fit(columns, f"--observe x=a {BOTH} --json")["warnings"][0]
    assert "leave out new()" in fit(columns, f"--observe new(x)=b {BOTH} --json")["warnings"][0]


def test_absorption_and_elimination_can_change_places(fit):
    model = "states: {A: 100, B: 0}\nparameters: {ka: 1, ke: 0.2, V: 10}\nequations: {A: -ka*A, B: ka*A - ke*B}"
    t = np.array([0, 0.5, 1, 2, 3, 5, 8, 12, 24])
    y = 10 * 2 / 1.9 * (np.exp(-0.1 * t) - np.exp(-2 * t)) * (1 + 0.03 * (-1) ** np.arange(9))
    bounds = "--estimate ka=0.01:10 --estimate ke=0.01:10 --estimate V=0.1:100"
    warnings = fit({"t": t, "y": y}, f"--observe B/V=y {bounds} --budget 6000 --json", model)["warnings"]
    assert len(warnings) == 1 and "Another optimum" in warnings[0]


def test_r0_keeps_its_interval_where_nobody_recovers(fit):
    days = np.arange(20)
    columns = {"t": days, "y": np.round(20 * np.exp(0.15 * days + 0.0002 * days**2))}
    model = """
states: {S: 1e6, I: 20}
parameters: {beta: 0.3, gamma: 0.1}
flows: [{from: S, to: I, rate: beta * S * I / 1e6}, {from: I, rate: gamma * I}]
infected: [I]
"""
    bounds = "--estimate beta=0:2 --estimate gamma=0:1 --budget 2000"
    values = fit(columns, f"--observe I=y {bounds} --loss poisson --json", model)
    low, high = values["derived_intervals"]["r0"]
    assert values["parameters"]["gamma"] == 0 and high is None
    assert low == pytest.approx(1 + values["parameters"]["beta"], abs=0.01)  # at gamma = 1, with the same growth
