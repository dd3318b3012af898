"""Guesses at what a file's numbers count: each is announced, and its option overrides it."""

import json
from pathlib import Path

import pytest

from kermack.files.yamlfile import parse_yaml
from kermack.study.context import Context
from kermack.study.spec.computed import Dataset
from kermack.study.steps import dataset

pytestmark = pytest.mark.filterwarnings("error")


def daily(header, *rows):
    return header + "\n" + "".join(f"2022-05-{day},{row}\n" for day, row in enumerate(rows, 10) if row is not None)


MIXED = daily("Datum,Infizierte,Tote", "500,3", "620,0", "700,4", "890,1", "950,5", "990,2")
NAMED = ("--column", "confirmed=Infizierte", "--column", "deaths=Tote")
CASES = """patient,exposed,onset,age,died,region
p1,2022-05-01,2022-05-06,34,0,East
p2,2022-05-02,2022-05-09,71,1,West
p3,2022-05-04,2022-05-09,8,0,East
p4,2022-05-04,,45,0,East
p5,2022-05-07,2022-05-09,52,0,East
p6,2022-05-08,2022-05-12,19,0,East
"""


@pytest.mark.parametrize("header", ["Kranke", "confirmed"])
def test_growing_counts_may_be_daily(clean, header):
    text, named = daily(f"date,{header}", 12, 20, 31, 55), ("--column", f"confirmed={header}")
    frame, messages = clean(text, *named)
    assert frame["confirmed"].iloc[-1] == 55 and "running totals" in messages and "--counts daily" in messages
    frame, messages = clean(text, *named, "--counts", "daily")
    assert frame["confirmed"].iloc[-1] == 118 and not messages


@pytest.mark.parametrize(
    ("counts", "last"),
    [
        ((), [990, 15]),
        (("deaths=cumulative",), [990, 2]),
        (("infizierte=daily",), [4650, 15]),
        (("cumulative", "confirmed=daily"), [4650, 2]),
    ],
)
def test_each_column_is_judged_alone(clean, counts, last):
    frame, _ = clean(MIXED, *NAMED, *(word for item in counts for word in ("--counts", item)))
    assert frame[["confirmed", "deaths"]].iloc[-1].tolist() == last


def test_totals_beside_daily_counts_and_mistakes(clean):
    frame, _ = clean(daily("date,cases,deaths", "9,1", "2,1", "8,2", "1,4"))
    assert frame[["confirmed", "deaths"]].iloc[-1].tolist() == [20, 4]
    assert "though its values rise and fall" in clean(daily("date,total_cases", 9, 2, 8, 1))[1]
    assert "Did you mean 'Tote'" in clean(MIXED, *NAMED, "--counts", "Toten=daily", expect=2)
    assert "daily or cumulative" in clean(MIXED, *NAMED, "--counts", "weekly", expect=2)


@pytest.mark.parametrize(
    ("keys", "deaths"),
    [("counts: daily", 15), ("counts: {Tote: cumulative}", 2), ("absent: zero, duplicates: sum, weeks: iso", 15)],
)
def test_the_keys_of_a_study(tmp_path, keys, deaths):
    (tmp_path / "d.csv").write_text(MIXED)
    text = f"{{files: d.csv, columns: {{confirmed: Infizierte, deaths: Tote}}, {keys}}}"
    result = dataset.clean(parse_yaml(text, "study.yaml").validate(Dataset), Context(inputs=[tmp_path / "d.csv"]))
    assert result.table["deaths"].iloc[-1] == deaths


def test_absent_days(clean):
    text = daily("date,new_cases,total_deaths", "2,0", "0,0", None, "5,1", "1,1")
    frame, messages = clean(text)
    assert frame["confirmed"].isna().tolist() == [False, False, True, True] and "--absent zero" in messages
    frame, _ = clean(text, "--absent", "zero")
    assert frame["confirmed"].tolist() == [2, 2, 2, 7, 8] and frame["deaths"].isna().sum() == 1
    assert "--absent zero" in clean(daily("date,new_cases", 1, None, 1, None, 1, 1))[1]
    weekly, _ = clean("week,new_cases\n2021-W01,1\n2021-W02,2\n2021-W05,4\n", "--absent", "zero")
    assert weekly["confirmed"].tolist() == [1, 3, 3, 3, 7]
    monthly, _ = clean("month,new_cases\n2021-01,1\n2021-02,2\n2021-04,4\n", "--absent", "zero")
    assert monthly["confirmed"].tolist() == [1, 3, 3, 7]
    rows = [("10", "A"), ("10", "B"), ("11", "A"), ("12", "A"), ("12", "B")]
    parts = "date,country,province,new_cases\n" + "".join(f"2022-05-{day},X,{part},3\n" for day, part in rows)
    assert clean(parts, "--absent", "zero")[0]["confirmed"].tolist() == [6, 9, 15]


def fitted_rate(run, text, column, *options):
    Path("d.csv").write_text(text)
    Path("m.yaml").write_text("states: {y: 0}\nparameters: {a: 1}\nequations: {y: a}")
    arguments = f"fit m.yaml d.csv --observe new(y)={column} --estimate a=0:9 --search local --no-intervals --json"
    return json.loads(run(*arguments.split(), *options).out)["parameters"]["a"]


@pytest.mark.parametrize(("header", "column"), [("new_cases", "new_confirmed"), ("new_cases",) * 2, ("sick",) * 2])
def test_absent_days_in_a_fit(run, header, column):
    text = daily(f"date,{header}", 1, 2, None, None, 5, 3)
    assert fitted_rate(run, text, column, "--absent", "zero") == pytest.approx(10 / 5)


def test_a_line_list(clean, run):
    assert "exposed, onset. Choose with --column date=HEADER" in clean(CASES, expect=2)
    assert "--column date=HEADER" in clean(CASES.replace("exposed", "date"), expect=2)
    frame, messages = clean(CASES, "--column", "date=onset")
    assert frame[["region", "confirmed"]].to_numpy().tolist() == [["East", 1], ["East", 3], ["East", 4], ["West", 1]]
    assert "each row is counted as one" in messages and "1 case(s) have no 'onset'" in messages
    frame, _ = clean(CASES, "--column", "date=onset", "--region", "East", "--absent", "zero")
    assert frame["confirmed"].tolist() == [1, 1, 1, 3, 3, 3, 4]
    rate = fitted_rate(run, CASES, "new_confirmed", "--column", "date=onset", "--region", "East")
    assert rate == pytest.approx(3 / 6)  # the days without a case count too


def test_other_line_lists(clean):
    assert clean("onset\n2022-05-06\n2022-05-06\n2022-05-09\n")[0]["confirmed"].tolist() == [2, 3]
    words = "id,onset,left,outcome,age\n1,2022-05-06,2022-05-09,recovered,3\n2,2022-05-07,2022-05-19,died,90\n"
    assert clean(words, "--column", "date=left")[0]["date"].tolist() == ["2022-05-09", "2022-05-19"]
    assert "check their years" in clean("id,onset\n1,2022-05-06\n2,2202-05-07\n", expect=2)
    measured = "onset,weight\n2022-05-06,70\n2022-05-06,81\n"
    assert "--counts rows" in clean(measured, expect=2)
    assert clean(measured, "--counts", "rows")[0]["confirmed"].tolist() == [2]


@pytest.mark.parametrize(
    ("text", "option", "column", "guessed", "told"),
    [
        (daily("date,new_cases", 1, 2) + "2022-05-11,5\n", "--duplicates sum", "confirmed", 6, 8),
        (daily("date,confirmed", 1, 9) + "2022-05-11,5\n", "--duplicates last", "confirmed", 9, 5),
        (daily("date,confirmed,recovered", "5,2", "9,0"), "--as-published", "recovered", -1, 0),
        ("date;confirmed\n2022-05-10;1\n2022-05-11;1.200\n", "--decimal point", "confirmed", 1200, 1.2),
        (daily("date,total_cases,new_cases", "7,1", "9,2"), "--column confirmed=new_cases", "confirmed", 9, 3),
        (daily("date,seen,confirmed", "2022-06-01,1"), "--column date=seen", "date", "2022-05-10", "2022-06-01"),
    ],
)
def test_a_guess_names_its_option(clean, text, option, column, guessed, told):
    frame, messages = clean(text)
    assert frame[column].fillna(-1).iloc[-1] == guessed and option.split()[0] in messages
    assert clean(text, *option.split())[0][column].iloc[-1] == told
