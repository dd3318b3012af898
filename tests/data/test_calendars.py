"""Dates that are spread over columns, numbered as weeks, or written in an unusual order."""

import datetime as dt
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import kermack

pytestmark = pytest.mark.filterwarnings("error")


def table(header, cells):
    return f"{header},total_cases\n" + "".join(f"{cell},{10 * n}\n" for n, cell in enumerate(cells, 1))


@pytest.mark.parametrize(
    ("header", "cells", "first", "last"),
    [
        ("YEAR,WEEK", ["2018,51", "2018,52", "2019,1"], "2018-12-17", "2018-12-31"),
        ("year,week", ["2.018E+03,51", "2018.0,52"], "2018-12-17", "2018-12-24"),
        ("year,month,week", ["2018,12,52", "2019,1,2"], "2018-12-24", "2019-01-07"),
        ("KW,Jahr", ["W52,2020", "W53,2020", "W01,2021"], "2020-12-21", "2021-01-04"),
        ("year,week", ["2014,52", "2014,53", "2015,1"], "2014-12-21", "2015-01-04"),  # only MMWR has this week 53
        ("year,week", ["2015,51", "2015,52", "2016,1"], "2015-12-20", "2016-01-03"),  # and only ISO has that one
        ("MMWR Year,MMWR Week", ["2019,1", "2019,2"], "2018-12-30", "2019-01-06"),
        ("year,month,day", ["1957,12,21", "1957,12,28", "1958,1,4"], "1957-12-21", "1958-01-04"),
        ("day,month,year", ["1,3,2020", "2,3,2020", "3,3,2020"], "2020-03-01", "2020-03-03"),
        ("Year,Month", ["1999,November", "1999,Dec", "2000,January"], "1999-11-01", "2000-01-01"),
        ("year,quarter", ["2001,Q3", "2001,Q4", "2002,Q1"], "2001-07-01", "2002-01-01"),
        ("year,doy", ["2020,365", "2020,366", "2021,1"], "2020-12-30", "2021-01-01"),
        ("year_week", ["2021-03", "2021-04", "2021-05"], "2021-01-18", "2021-02-01"),
        ("date", ["2021-11", "2021-12", "2021-13"], "2021-03-15", "2021-03-29"),
        ("date", ["2021-11", "2021-12", "2022-01"], "2021-11-01", "2022-01-01"),
        ("week", ["202052", "202053", "202101"], "2020-12-21", "2021-01-04"),
        ("month", ["202011", "202012", "202101"], "2020-11-01", "2021-01-01"),
        ("when", ["2020-W8", "2020W09", "week 10 2020"], "2020-02-17", "2020-03-02"),
        ("when", ["2020-W08-3", "2020-W08-4"], "2020-02-19", "2020-02-20"),
        ("period", ["Q4 2020", "2021-Q1"], "2020-10-01", "2021-01-01"),
        ("day", ["20200228", "20200229", "20200301"], "2020-02-28", "2020-03-01"),
        ("date", ["2020-30-01", "2020-31-01", "2020-01-02"], "2020-01-30", "2020-02-01"),
    ],
)
def test_forms_of_dates(clean, header, cells, first, last):
    frame, _ = clean(table(header, cells))
    assert frame["confirmed"].tolist() == [10 * n for n in range(1, len(cells) + 1)]
    assert frame["date"].iloc[[0, -1]].tolist() == [first, last]


@pytest.mark.parametrize(
    ("header", "cells", "option", "guessed", "told"),
    [
        ("date", ["2021-03", "2021-04"], "--date-order year-week", "2021-03-01", "2021-01-18"),
        ("week", ["2021-03", "2021-04"], "--date-order year-month", "2021-01-18", "2021-03-01"),
        ("year,week", ["2021,3", "2021,4"], "--weeks mmwr", "2021-01-18", "2021-01-17"),
        ("date", ["2021-05-03", "2021-06-03", "2021-07-03"], "--date-order year-day-month", "2021-05-03", "2021-03-05"),
    ],
)
def test_a_guess_at_a_date_names_its_option(clean, header, cells, option, guessed, told):
    frame, messages = clean(table(header, cells))
    assert frame["date"][0] == guessed and option in messages
    frame, messages = clean(table(header, cells), *option.split())
    assert frame["date"][0] == told and option.split()[0] not in messages


def test_iso_weeks_are_those_of_the_standard_library(clean):
    mondays = [dt.date(1998, 6, 1) + dt.timedelta(weeks=n) for n in range(1500)]
    frame, _ = clean(table("year,week", ["{},{}".format(*day.isocalendar()) for day in mondays]))
    assert frame["date"].tolist() == [day.isoformat() for day in mondays]


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("year,week", ["2018,52", "2018,53"], "line 3, columns 'year' and 'week': '2018-W53' is no week of 2018"),
        ("year,month,day", ["2021,2,28", "2021,2,30"], "line 3"),
        ("year,week", ["2018,52", ",1", "2019,2"], "line 3, column 'year'"),
        ("year,week", ["2018,1", "2018,2", "2019,3"], "several columns could be the time"),
        ("year,month,week", ["2018,5,1", "2018,5,2", "2018,6,1"], "several columns could be the time"),
        ("week", [50, 51, 52, 1, 2], "passes a new year"),
        ("date", ["2010-11", "2011-12", "2012-13"], "season"),
        ("date", ["2020-03-01", "2020-03-02", "2020-13-03"], "'2020-13-03' is not a date"),
        ("date", ["20-03-01", "20-03-02", "20-03-14"], "--date-order year-month-day"),
    ],
)
def test_refusals(clean, header, cells, message):
    assert message in clean(table(header, cells), expect=2)


def test_columns_of_any_name_can_make_a_date(clean):
    frame, _ = clean(table("a,b", ["2018,52", "2019,1"]), "--column", "year=a", "--column", "week=b")
    assert frame["date"].tolist() == ["2018-12-24", "2018-12-31"]
    frame, _ = clean(table("date", ["20-03-01", "20-03-14"]), "--date-order", "year-month-day")
    assert frame["date"].tolist() == ["2020-03-01", "2020-03-14"]


def test_a_total_row_under_years_and_weeks(clean):
    frame, _ = clean("year,week,new_cases\n2018,51,4\n2018,52,5\nTotal,103,9\n")
    assert frame["confirmed"].tolist() == [4, 9]


def test_weeks_across_a_wide_table(clean):
    frame, _ = clean("country,2020-12,2020-13,2020-14\nA,1,2,4\n")
    assert frame["date"].tolist() == ["2020-03-16", "2020-03-23", "2020-03-30"]


@pytest.mark.parametrize("options", [(), ("--column", "time=Week")])
def test_a_season_across_the_new_year_is_one_series(run, options):
    days = pd.date_range("2017-10-30", periods=24, freq="7D")
    settings = {"N": 8000, "I": 15, "beta": 0.21, "gamma": 0.14}
    ill = kermack.simulate(kermack.load_model("sir"), 7 * np.arange(24), settings)["I"].round().to_numpy()
    days.isocalendar()[["year", "week"]].rename(columns=str.title).assign(Ill=ill).to_csv("flu.csv", index=False)
    arguments = "--observe I=Ill --set N=8000 --set I=15 --estimate beta=0.1:1 --estimate gamma=0.05:1 --no-intervals"
    values = json.loads(
        run("fit", "sir", Path("flu.csv"), *arguments.split(), "--budget", 2000, *options, "--json").out
    )
    assert values["derived"]["r0"] == pytest.approx(1.5, abs=0.005) and values["start"] == "2017-10-30"
