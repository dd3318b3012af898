import datetime as dt
import gzip
import zipfile
from pathlib import Path

import openpyxl
import pytest

from kermack import limits
from kermack.data import grid

pytestmark = pytest.mark.filterwarnings("error")
BOOK = Path("book.xlsx")


def save(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, values in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name.startswith("_") else "visible"
        for row in (["date", "total cases"], *([dt.date(2022, 5, day), v] for day, v in enumerate(values, 10))):
            sheet.append(row)
    book.save(BOOK)
    return book


def rewrite(old, new):
    with zipfile.ZipFile(BOOK) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in content for content in members.values())
    with zipfile.ZipFile(BOOK, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content.replace(old, new))


def save_ods(rows):
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    with zipfile.ZipFile("book.ods", "w") as archive:
        archive.writestr("mimetype", kind)
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        body = f'<office:spreadsheet><table:table table:name="cases">{rows}</table:table></office:spreadsheet>'
        archive.writestr("content.xml", f"<office:document-content>{body}</office:document-content>")
    return Path("book.ods")


def ods_row(*cells, attributes=""):
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    return f"<table:table-row{attributes}>{''.join(c if '<' in c else text.format(c) for c in cells)}</table:table-row>"


def test_a_hidden_sheet_is_read_only_on_request(clean):
    save(_old=[1, 2], cases=[3, 4])
    frame, messages = clean(BOOK)
    assert frame["confirmed"].tolist() == [3, 4] and "hidden (_old)" in messages and "--sheet" in messages
    assert clean(BOOK, "--sheet", "_old")[0]["confirmed"].tolist() == [1, 2]


@pytest.mark.parametrize(("stored", "value"), [(None, -1), (b"0", -1), (b"8", 8)])
def test_a_formula_without_a_stored_value(clean, stored, value):
    save(cases=[3, "=B2+5", 9], _other=["=1+1"])
    if stored:
        with zipfile.ZipFile(BOOK) as archive:
            after = archive.read("xl/worksheets/sheet1.xml").partition(b"B2+5</f>")[2].partition(b"</c>")[0]
        rewrite(b"B2+5</f>" + after, b"B2+5</f><v>" + stored + b"</v>")
    frame, messages = clean(BOOK)
    assert frame["confirmed"].fillna(-1).tolist() == [3, value, 9]
    assert ("1 formula(s) in the sheet 'cases', the first on line 3" in messages) == (value == -1)


def test_formulas_in_other_places(clean):
    book = save(cases=[3, 4, 5])
    book["cases"]["A3"] = "=A2+1"
    book.save(BOOK)
    assert "no stored value" in clean(BOOK, expect=2)
    rows = [("date", "total cases"), ("2022-05-10", "3"), ("2022-05-11", '<table:table-cell table:formula="of:=1"/>')]
    assert "no stored value" in clean(save_ods("".join(ods_row(*row) for row in rows)))[1]


def test_a_far_off_cell_is_refused(clean):
    book = save(cases=[3, 4])
    book["cases"]["ZZ900000"] = 1
    book.save(BOOK)
    assert "book.xlsx: 631,800,000 cells is over the limit" in clean(BOOK, expect=2)
    wide = '<table:table-cell table:number-columns-repeated="1000" office:value-type="float" office:value="1"/>'
    huge = save_ods(ods_row(wide, attributes=' table:number-rows-repeated="900000"'))
    assert "900,000,000 cells is over the limit" in clean(huge, expect=2)


@pytest.mark.parametrize(
    "content",
    [
        b"a,b\n" + b"1,2\n" * 600,
        b"a;b\r" + b"1;2\r" * 600,
        b"1," * 1200,
        (b"1 " * 40 + b"\n") * 30,
        gzip.compress(b"1\t2\n" * 600),
        ("1,2\n" * 600).encode("utf-16"),
    ],
    ids=["long", "old line ends", "one line", "spaces", "gzip", "utf-16"],
)
def test_text_past_the_cell_limit_is_refused_before_it_is_parsed(clean, monkeypatch, content):
    monkeypatch.setattr(limits, "TABLE_CELLS", 1000)
    monkeypatch.setattr(grid, "_SNIFFED_CHARACTERS", 200)
    monkeypatch.delattr(grid, "decode")
    Path("big.csv").write_bytes(content)
    assert "cells is over the limit of 1,000" in clean(Path("big.csv"), expect=2)
