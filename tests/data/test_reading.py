import datetime as dt
import gzip

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kermack import KermackError, limits
from kermack.data.dataset import read_cases, read_dataset
from kermack.data.options import ReadOptions

NAN = np.nan


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")

    def call(content, reader=read_cases, **options):
        files = content if isinstance(content, dict) else {"table.csv": content}
        for name, text in files.items():
            (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return reader([folder / name for name in files], ReadOptions(**options))

    return call


def same(column, expected):
    np.testing.assert_array_equal(column.to_numpy(dtype=float), expected)


def kinds(data):
    return {note.kind for note in data.notes}


def daily(header, *rows):
    return header + "\n" + "".join(f"2020-03-{day},{row}\n" for day, row in enumerate(rows, 20) if row is not None)


@given(
    counts=st.lists(st.integers(0, 3_000_000), min_size=16, max_size=30).map(np.cumsum),
    start=st.dates(dt.date(2001, 1, 1), dt.date(2030, 1, 1)),
    spelling=st.sampled_from(
        [
            "%Y-%m-%d",
            "%d/%m/%Y",
            "%m/%d/%y",
            "%d.%m.%Y",
            "%d %b %Y",
            "%B %d, %Y",
            "%Y%m%d",
            "%Y-%m-%dT17:00:00Z",
            "%m/%d/%Y %I:%M %p",
        ]
    ),
    delimiter=st.sampled_from(",;\t|"),
    thousands=st.sampled_from(["", ",", " ", "\xa0", "'"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    above=st.sampled_from([[], ["Cases by day", ""], ["# exported by someone, somewhere"]]),
    below=st.sampled_from([[], ["", "Source: a ministry"]]),
    case=st.sampled_from([str.upper, str.title, " {} ".format]),
    newest_first=st.booleans(),
)
def test_files_as_people_save_them(
    read, counts, start, spelling, delimiter, thousands, encoding, newline, above, below, case, newest_first
):
    days = pd.date_range(start, periods=len(counts))
    rows = [
        [day.strftime(spelling), "Côte d'Ivoire", f"{n:,}".replace(",", thousands)]
        for day, n in zip(days, counts, strict=True)
    ]
    table = [list(map(case, ["date", "country", "confirmed"])), *(rows[::-1] if newest_first else rows)]
    lines = [delimiter.join(f'"{cell}"' if delimiter in cell else cell for cell in row) for row in table]
    frame = read(newline.join(above + lines + below).encode(encoding)).frame
    assert frame["date"].tolist() == days.tolist() and set(frame["region"]) == {"Côte d'Ivoire"}
    same(frame["confirmed"], counts)


def test_workbooks_and_gzip(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("cases")
    for row in (["Date", "Confirmed"], [dt.date(2020, 3, 1), 5], [dt.datetime(2020, 3, 2, 12), 1234.0]):
        sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    text = "date,confirmed\n2020-03-01,5\n2020-03-02,1234\n"
    for content in ((tmp_path / "book.xlsx").read_bytes(), gzip.compress(text.encode())):
        pd.testing.assert_frame_equal(read(content).frame, read(text).frame)


def test_wide_files_are_joined_and_provinces_added(read):
    header = "Province/State,Country/Region,Lat,Long,1/22/20,1/23/20\n"
    data = read(
        {
            "x_confirmed.csv": header + "A,Land,1.5,2,1,2\nB,Land,1.5,2,10,20\n",
            "x_deaths.csv": header + ",Land,0,0,0,3\n",
        }
    )
    same(data.frame[["confirmed", "deaths", "recovered"]], [[11, 0, NAN], [22, 3, NAN]])
    assert "summed" in kinds(data)


def test_daily_counts_are_added_up(read):
    for header in ("date,new_cases", "date_of_interest,CASE_COUNT", "date,cases"):
        same(read(daily(header, 5, 1, 6, 0, 3)).frame["confirmed"], [5, 6, 12, 12, 15])
    same(read(daily("date,cases", 1, 2, 3), counts="daily").frame["confirmed"], [1, 3, 6])


def test_a_missing_value_is_never_a_zero(read):
    same(read(daily("date,confirmed", 1, "", "n/a", 4)).frame["confirmed"], [1, NAN, NAN, 4])
    gap = read(daily("date,new_cases", 1, 2, None, 4, 5))
    same(gap.frame[["confirmed", "new_confirmed"]], [[1, 1], [3, 2], [NAN, 4], [NAN, 5]])
    assert {"missing days", "total unknown"} <= kinds(gap)
    parts = "date,country,province,confirmed\n" + "".join(
        f"2020-03-2{d},X,{p},{d}\n" for d in (1, 2, 3) for p in "AB" if (d, p) != (2, "B")
    )
    same(read(parts).frame["confirmed"], [2, NAN, 6])


def test_what_looks_wrong_is_noted(read):
    data = read(
        daily("date,confirmed,deaths,recovered", "10,0,1", "20,1,4", "18,1,0", "30,1,0")
        + "2020-03-21,0,0,0\nTotal,78,3,5\n"
    )
    same(data.frame[["confirmed", "active"]], [[10, 9], [20, 15], [18, NAN], [30, NAN]])
    assert kinds(data) == {"duplicate rows", "falling count", "reporting stopped", "row left out", "running totals"}


def test_other_headers_and_own_series(read):
    same(
        read(daily("Tag,Fälle", 1, 2), columns={"date": "tag", "confirmed": "FÄLLE"}).frame["confirmed"],
        [1, 2],
    )
    series = read("Year;Hare (1000s);Lynx\n1903;77,4;35,2\n1900;30;4\n1901;47,2;\n", read_dataset)
    same(series.frame[[series.header("hare"), "Lynx"]], [[30, 4], [47.2, NAN], [77.4, 35.2]])
    assert series.times.tolist() == [0, 1, 3]
    same(read("# t  a  b\n0  1  2\n1  3  4 \n", read_dataset).frame[["a", "b"]], [[1, 2], [3, 4]])


def test_day_and_month_are_settled_by_the_series(read):
    def days(*cells, **options):
        text = "date,confirmed\n" + "".join(f"{cell},{n}\n" for n, cell in enumerate(cells))
        return read(text, **options).frame.sort_values("confirmed")["date"].dt.strftime("%m-%d").tolist()

    assert days("11/03/2020", "12/03/2020", "13/03/2020") == ["03-11", "03-12", "03-13"]
    assert days("01/30/2020", "01/31/2020", "02-01-20", "02-02-20") == ["01-30", "01-31", "02-01", "02-02"]
    assert days("01/31/2020", "2020-01-02", "2020-02-02", "2020-03-02") == [
        "01-31",
        "02-01",
        "02-02",
        "02-03",
    ]
    assert days("01/03/2020", "02/03/2020", "03/03/2020", date_order="day-first") == [
        "03-01",
        "03-02",
        "03-03",
    ]
    assert days(*(f"03/{day:02}/2020" for day in range(1, 11)))[-1] == "03-10"
    with pytest.raises(KermackError, match="ambiguous"):
        days(*(f"01/{month:02}/2020" for month in range(1, 11)))
    with pytest.raises(KermackError, match=r"line 2.*ambiguous.*--date-order"):
        days("01/03/2020", "02/03/2020", "03/03/2020")
    with pytest.raises(KermackError, match="Write all dates alike"):
        days("13/03/2020", "03/14/2020")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (daily("date,confirmed", 1, "many", 3), {}, "line 3, column 'confirmed': 'many' is not a number"),
        (daily("date,confirmed", 1, "1,200"), {}, "line 3 has 3 cells"),
        (daily("date,confirmed", 1, 2) + "2020-02-30,3\n", {}, "line 4.*not a date"),
        (daily("date,confirmed", '"1', 2, 3), {}, "quotation marks"),
        (daily("date,country,confirmed", "Italy,1"), {"region": "Itly"}, "Did you mean 'Italy'"),
        (daily("date,sick", 1), {}, "--column confirmed=HEADER"),
        (daily("date,sick", 1), {"columns": {"confirmed": "sik"}}, "Did you mean 'sick'"),
        (daily("date,sex,confirmed", *["f,1"] * 4) + daily("", *["m,2"] * 4), {}, "subregion=sex"),
        ("week;y\n1;1,200\n2;1,300\n", {"reader": lambda *a: read_dataset(*a).header("y")}, "--decimal"),
        (daily("date,id,confirmed", 1, 2), {}, "fewer cells than the header"),
        (daily("date,country,confirmed", '"Korea, South",1'), {"region": "South Korea"}, "mean 'Korea, South'"),
        ("<!DOCTYPE html><html>", {}, "web page"),
        (gzip.compress(b"date,confirmed\n" * 99)[:-9], {}, "damaged"),
        ("", {}, "empty"),
    ],
    ids=lambda value: value[-22:] if isinstance(value, str) else "",
)
def test_refusals(read, content, options, message):
    with pytest.raises(KermackError, match=f"{message}"):
        read(content, **options)


def test_a_compressed_file_is_measured_unpacked(read, monkeypatch):
    monkeypatch.setattr(limits, "DATA_FILE_BYTES", 100_000)
    with pytest.raises(KermackError, match="over the limit"):
        read(gzip.compress(b"0" * 200_000))
