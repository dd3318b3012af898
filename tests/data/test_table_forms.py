"""Tables as agencies and laboratories lay them out."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kermack.data.dataset import read_cases, read_dataset
from kermack.data.options import ReadOptions
from kermack.errors import KermackError

pytestmark = pytest.mark.filterwarnings("error")
DAYS = [f"2022-05-{day}" for day in range(13, 19)]
COUNTS = [3, 9, 4, 12, 2, 7]


@pytest.fixture
def read(tmp_path):
    def call(header, rows, reader=read_cases, **options):
        path = Path(tmp_path, "t.csv")
        path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]), encoding="utf-8")
        data = reader([path], ReadOptions(**options))
        return data.frame, " ".join(map(str, data.notes))

    return call


def by_day(*labelled):
    return [(day, *label, times * count) for *label, times in labelled for day, count in zip(DAYS, COUNTS, strict=True)]


@pytest.mark.parametrize("name", ["Peru", "All provinces", "PE"])
def test_a_total_among_its_parts(read, name):
    table = "date,country,province,new_cases", by_day(("Peru", "Lima", 1), ("Peru", "Ica", 2), ("Peru", name, 3))
    frame, notes = read(*table)
    assert frame["confirmed"].iloc[-1] == 3 * 37 and "--as-published" in notes
    assert read(*table, as_published=True)[0]["confirmed"].iloc[-1] == 6 * 37


def test_a_part_with_the_name_of_its_region_need_be_no_total(read):
    rows = by_day(("Utah", "Utah", 4), ("Utah", "Cache", 1), ("Utah", "Weber", 1))
    assert read("date,state,county,new_cases", rows)[0]["confirmed"].iloc[-1] == 6 * 37


@pytest.mark.parametrize("header", ["Case,Onset,Age", "cases,date,sex"])
def test_line_lists_with_a_column_of_cases(read, header):
    days = np.repeat(DAYS, COUNTS)
    rows = [(index + 100.0 if "Onset" in header else 1, day, index % 2) for index, day in enumerate(days)]
    frame, notes = read(header, rows)
    assert frame["new_confirmed"].tolist() == COUNTS and "each row is counted as one" in notes


def test_a_row_for_each_kind_of_count(read):
    rows = by_day(("confirmed", 10), ("death", 1))
    frame, notes = read("date,type,cases", [*rows[:-1], (DAYS[-1], "Death ", COUNTS[-1])])
    assert frame[["confirmed", "deaths"]].iloc[-1].tolist() == [370, 37] and "--column region=type" in notes


def test_the_column_that_tells_rows_apart_is_named(read):
    rows = by_day(("A", 1), ("B", 2))
    assert "--column region=site" in read("date,site,ill", rows, read_dataset)[1]
    with pytest.raises(KermackError, match="--column region=site") as error:
        read("date,site,cases", rows)
    assert "--duplicates" not in str(error.value)


@pytest.mark.parametrize(
    "header", ["Cases [note 1]", "Number of cases", "newCasesBySpecimenDate", "weekly_count", "Fälle", "Cases²"]
)
def test_headers_in_freer_words(read, header):
    rows = [(day, 5.5, count) for day, count in by_day((1,))]
    assert read(f"date,Cases (7-day average),{header}", rows)[0]["confirmed"].iloc[-1] == 37


def test_deaths_without_cases_are_noted(read):
    assert "--column confirmed=HEADER" in read("date,Sick,Deaths", [(*row, 1) for row in by_day((1,))])[1]


def test_codes_and_limits(read):
    table = "day,ill", enumerate([4, -999, "<5", 8])
    frame, notes = read(*table, read_dataset)
    assert frame["ill"].isna().tolist() == [False, True, True, False]
    assert "--as-published" in notes and "--suppressed" in notes
    frame, _ = read("day,ill", enumerate([4, -999, "<5", 8]), read_dataset, as_published=True, suppressed="half")
    assert frame["ill"].tolist() == [4, -999, 2.5, 8]
    assert read("day,mV", enumerate([-70, -99, -85]), read_dataset)[0]["mV"].tolist() == [-70, -99, -85]


@pytest.mark.parametrize(("header", "form"), [("Time", "{:02}:00"), ("Hour", "{}")])
def test_a_column_for_the_time_of_day(read, header, form):
    rows = [(DAYS[hours // 24], form.format(hours % 24), hours) for hours in range(6, 60, 9)]
    frame, notes = read(f"Date,{header},V", rows, read_dataset)
    assert ((frame["date"] - pd.Timestamp(DAYS[0])) / pd.Timedelta(hours=1)).tolist() == frame["V"].tolist()
    assert "--column time=Date" in notes
    assert read(f"Date,{header},V", rows, read_dataset, columns={"time": "Date"})[0]["date"].nunique() == 3
    with pytest.raises(KermackError, match=r"line 8.*'noon' is not a time of day"):
        read(f"Date,{header},V", [*rows, (DAYS[3], "noon", 1)], read_dataset, columns={"hour": header})


@pytest.mark.parametrize(
    ("header", "rows", "first", "last"),
    [
        ("Year,Week,Cases", [(2018, week) for week in (50, 51, 52, 1, 2, 3)], "2018-12-10", "2019-01-14"),
        (
            "Month,Cases",
            [(m,) for m in ["Oct-98", "Nov-98", "Dec-98", "Jan-99", "Feb-99", "Mar-99"]],
            "1998-10-01",
            "1999-03-01",
        ),
        ("Year,Cases", [(year,) for year in range(1990, 1996)], "1990-01-01", "1995-01-01"),
        (
            "Year,Month,Cases",
            [(2018, "Oct"), ("", "Nov"), ("", "Dec"), (2019, "Jan"), ("", "Feb"), ("", "Mar")],
            "2018-10-01",
            "2019-03-01",
        ),
    ],
)
def test_calendars(read, header, rows, first, last):
    frame, _ = read(header, [(*row, count) for row, count in zip(rows, COUNTS, strict=True)])
    assert frame["new_confirmed"].tolist() == COUNTS
    assert frame["date"].iloc[[0, -1]].tolist() == [pd.Timestamp(first), pd.Timestamp(last)]


def test_days_without_a_year_are_not_months(read):
    with pytest.raises(KermackError, match="with its year"):
        read("date,cases", [(f"Mar-{day}", day) for day in range(10, 16)])


def test_a_grid_of_years_by_months(read):
    header = "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Total"
    frame, _ = read(header, [(year, *COUNTS, *COUNTS, 74) for year in (2018, 2019)])
    assert frame["new_confirmed"].tolist() == COUNTS * 4 and frame["date"].iloc[-1] == pd.Timestamp("2019-12-01")


def test_a_label_is_not_the_time(read):
    assert read("Sample,dpi,V", [(1, 0, 9), (2, 3, 7), (3, 7, 2)], read_dataset)[0]["time"].tolist() == [0, 3, 7]
