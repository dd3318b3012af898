"""One sheet of a workbook to rows of text cells."""

import datetime
import html
import io
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from kermack import limits
from kermack.data.dates import read_date
from kermack.data.numbers import Exact
from kermack.data.options import Note
from kermack.errors import KermackError, listing, unknown

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
UNCALCULATED = "formula without a value"
_CHUNK = 1 << 22
_FAR_OFF = "Delete the far-off cells, or split the table."
_FORMULA = re.compile(rb"<(?:\w+:)?f(?: [^>]*?)?(?:/>|>[^<]*</(?:\w+:)?f>)\s*(?:<(?:\w+:)?v(?: [^>]*)?>([^<]*))?")
_ODS_SHEET = re.compile(rb'<table:table [^>]*?table:name="([^"]*)')
_ODS_CELL = re.compile(rb"<table:(?:covered-)?table-cell")
_ODS_FORMULA = re.compile(rb"<table:table-cell(?![^>]*value-type=)[^>]* table:formula=")
_ROWS_REPEATED = re.compile(rb'[^>]*rows-repeated="(\d{1,18})')
_COLUMNS_REPEATED = re.compile(rb'columns-repeated="(\d{1,18})')


def read_sheet(content: bytes, wanted: str | None, notes: list[Note]) -> list[list[str]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
        if archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            limits.require_at_most(unpacked, limits.DATA_FILE_BYTES, "bytes when unpacked", "Export the table as CSV.")
            _check_extent(archive)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if wanted is not None and wanted not in workbook.sheet_names:
            raise unknown("sheet", wanted, workbook.sheet_names)
        hidden = [sheet.name for sheet in workbook.sheets_metadata if sheet.visible != SheetVisibleEnum.Visible]
        shown = [name for name in workbook.sheet_names if name not in hidden]
        sheets, tables = dict[str, list[list[Any]]](), list[str]()
        for names in (shown, hidden) if wanted is None else ([wanted],):
            if not tables:
                sheets |= {name: workbook.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
                tables = [name for name in names if sum(map(_is_record, sheets[name])) >= 2]
        if len(tables) > 1:
            raise KermackError(f"several sheets hold a table: {listing(tables)}. Name one with --sheet.")
        chosen = tables[0] if tables else max(sheets, key=lambda name: len(sheets[name]))
        uncalculated = _uncalculated(archive, chosen) if archive else []
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ElementTree.ParseError) as error:
        raise KermackError(f"not a readable workbook ({error}). Unpack it, or save it again as .xlsx or CSV.") from None
    if wanted is None and len(workbook.sheet_names) > 1:
        passed = f"are hidden ({listing(hidden)}) or " if hidden and chosen not in hidden else ""
        detail = f"read the {'hidden ' * (chosen in hidden)}sheet {chosen!r}; the others {passed}hold no table."
        notes.append(Note("sheet", f"{detail} --sheet names another."))
    rows = [[_cell_text(cell) for cell in row] for row in sheets[chosen]]
    for row, column in uncalculated:
        if row <= len(rows) and column <= len(rows[row - 1]):
            rows[row - 1][column - 1] = ""
    if uncalculated:
        detail = (
            f"{len(uncalculated):,} formula(s) in the sheet {chosen!r}, the first on line {uncalculated[0][0]}, have "
            "no stored value and are read as unknown. Open the workbook in a spreadsheet program and save it."
        )
        notes.append(Note(UNCALCULATED, detail))
    return rows


def _pieces(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """A member's XML a few megabytes at a time, cut after a row where there is one."""
    with archive.open(name) as stream:
        rest = b""
        while chunk := stream.read(_CHUNK):
            text = rest + chunk
            cut = text.rfind(b"row>") + 4 if b"row>" in text else text.rfind(b">") + 1 or len(text)
            yield text[:cut]
            rest = text[cut:]
        yield rest


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _check_extent(archive: zipfile.ZipFile) -> None:
    """A sheet is read as a full rectangle, so one far-off cell in a tiny file could fill the memory."""
    for name in archive.namelist():
        width = height = 1
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            # The format keeps a row's cells in order, so a large sheet is judged by the last cell of each row.
            separator = b"row>" if archive.getinfo(name).file_size > _CHUNK else b"<"
            for piece in _pieces(archive, name):
                for row in piece.replace(b" r='", b' r="').split(separator):
                    if last := re.match(rb' r="([A-Z]{1,3})(\d+)', row[max(row.rfind(b' r="'), 0) :][:20]):
                        width, height = max(width, _column_number(last[1])), max(height, int(last[2]))
                limits.require_at_most(width * height, limits.TABLE_CELLS, "cells", _FAR_OFF)
        elif name == "content.xml":
            for _, last_row, row in _ods_rows(archive):
                if (end := row.rfind(b"value-type=")) > 0:
                    width, height = max(width, _ods_columns(row[: row.find(b">", end)])), max(height, last_row)
                    limits.require_at_most(width * height, limits.TABLE_CELLS, "cells", _FAR_OFF)


def _ods_rows(archive: zipfile.ZipFile) -> Iterator[tuple[bytes, int, bytes]]:
    """The sheet's name, the number of the last row, and the XML of each run of equal rows."""
    sheet, number = b"", 0
    for piece in _pieces(archive, "content.xml"):
        before, *rows = piece.replace(b"<table:table-row>", b"<table:table-row >").split(b"<table:table-row ")
        for row in (before, *rows):
            if row is not before:
                repeats = _ROWS_REPEATED.match(row)
                number += int(repeats[1]) if repeats else 1
            yield sheet, number, row
            if started := _ODS_SHEET.findall(row):
                sheet, number = started[-1], 0


def _ods_columns(cells: bytes) -> int:
    return len(_ODS_CELL.findall(cells)) + sum(int(count) - 1 for count in _COLUMNS_REPEATED.findall(cells))


def _uncalculated(archive: zipfile.ZipFile, sheet: str) -> list[tuple[int, int]]:
    """The row and column of each formula that was written by a program and never calculated."""
    names = archive.namelist()
    if "content.xml" in names:
        return [
            (number, _ods_columns(row[: formula.end()]))
            for name, number, row in _ods_rows(archive)
            if b"formula=" in row and html.unescape(name.decode(errors="replace")) == sheet
            for formula in _ODS_FORMULA.finditer(row)
        ]
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(names):
        return []
    book, links = (
        ElementTree.fromstring(archive.read(f"xl/{name}")) for name in ("workbook.xml", "_rels/workbook.xml.rels")
    )
    keys = [value for own in book.iterfind(".//{*}sheet") if own.get("name") == sheet for value in own.attrib.values()]
    targets = tuple("/" + link.get("Target", "").lstrip("/") for link in links if link.get("Id") in keys)
    stored = {}
    for piece in (piece for name in names if f"/{name}".endswith(targets) for piece in _pieces(archive, name)):
        for formula in _FORMULA.finditer(piece) if b"f>" in piece or b"f " in piece else ():
            tag = piece[piece.rfind(b"<", 0, formula.start()) : formula.start()]
            cell = re.search(rb' r="([A-Z]{1,3})(\d+)"', tag)
            if cell and (formula[1] or b't="str"' not in tag):  # empty text is a value
                stored[int(cell[2]), _column_number(cell[1])] = formula[1]
    # Some programs store a zero for every formula, and ask for all to be calculated when the file is opened.
    deferred = any(own.get("fullCalcOnLoad") in ("1", "true") for own in book.iterfind("{*}calcPr"))
    zeros = deferred and set(stored.values()) == {b"0"}
    return [cell for cell, value in stored.items() if zeros or not value]


def _is_record(row: list[Any]) -> bool:
    filled = [str(cell) for cell in row if cell != ""]
    return len(filled) >= 2 and any(re.fullmatch(r"[\d.,\s-]+", cell) or read_date(cell) for cell in filled)


def _cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else Exact(repr(cell))
    if isinstance(cell, datetime.date):
        return cell.isoformat()
    return unicodedata.normalize("NFC", str(cell))
