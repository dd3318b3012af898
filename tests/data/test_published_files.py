import pandas as pd
import pytest
from support import CHINA, SHARED, needs_shared

from kermack.data.dataset import read_cases
from kermack.data.options import ReadOptions

pytestmark = [needs_shared, pytest.mark.xdist_group("published")]


def read(name, **options):
    return read_cases(sorted(SHARED.glob(name)), ReadOptions(**options))


def row(data, region, date, *columns):
    return (
        data.frame.set_index(["region", "date"])
        .loc[(region, pd.Timestamp(date)), list(columns or ("confirmed", "deaths", "recovered"))]
        .tolist()
    )


def test_kaggle():
    data = read("covid_19_data.csv")
    assert row(data, "Mainland China", "2020-01-22", "confirmed", "deaths", "recovered", "active") == [
        547,
        17,
        28,
        502,
    ]
    assert row(data, "Mainland China", "2020-02-17", "active") == [58046]
    assert row(data, "Mainland China", "2020-03-11", "confirmed") == [80921]
    assert sorted(note.detail.split()[0] for note in data.notes if note.kind == "duplicate rows") == [
        "Gansu",
        "Hebei",
    ]
    assert " Azerbaijan" not in set(data.frame["region"])


def test_resaved_kaggle_equals_the_bundled_totals():
    pd.testing.assert_frame_equal(
        read("covid_19_data_resaved.csv", region="mainland china").frame,
        read_cases([CHINA], ReadOptions()).frame,
    )


def test_jhu():
    data = read("jhu/*.csv")
    assert row(data, "Italy", "2020-03-31") == [105792, 12428, 15729]
    assert row(data, "Korea, South", "2020-03-15") == [8162, 75, 510]
    assert row(data, "Canada", "2020-06-01") == [92863, 7875, 50091]
    assert (data.frame["region"].nunique(), data.frame["date"].nunique()) == (201, 1143)
    assert row(data, "Italy", "2021-08-04", "recovered") == [4144608]
    assert pd.isna(row(data, "Italy", "2021-08-05", "recovered", "active")).all()
    assert sum(note.kind == "falling count" and note.column == "confirmed" for note in data.notes) == 171
    assert any((note.kind, note.region, note.date) == ("sudden jump", "China", "2020-02-13") for note in data.notes)


def test_tidy_and_owid():
    assert row(read("countries-aggregated.csv"), "Zimbabwe", "2020-12-02") == [10129, 277, 8643]
    owid = read("owid_full_data.csv")
    assert row(owid, "Zimbabwe", "2020-03-31", "confirmed", "deaths") == [7, 1]
    assert owid.frame[["recovered", "active"]].isna().all(axis=None)


def test_new_york():
    assert row(read("nyc-data-by-day.csv"), "", "2020-03-20", "confirmed", "deaths") == [18233, 129]
