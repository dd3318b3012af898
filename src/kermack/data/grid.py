"""A file to rows of text cells: delimited text or a workbook."""

import csv
import datetime
import io
import re
import unicodedata
import zipfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kermack import limits
from kermack.data.options import Note, ReadOptions
from kermack.errors import KermackError, listing, unknown
from kermack.files.text import decode, read_bytes

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# In order of trust: a comma may be a decimal mark and a space part of a name.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_SNIFFED_LINES = 300


class Exact(str):
    """A number that a workbook stored as a number, so its point is a decimal point."""


@dataclass(frozen=True)
class Grid:
    rows: list[list[str]]
    lines: list[int]
    """The line on which each row starts."""
    delimiter: str
    """Empty for a workbook."""


def read_grid(path: Path, options: ReadOptions, notes: list[Note]) -> Grid:
    content = read_bytes(path, limits.DATA_FILE_BYTES)
    if content.startswith(_WORKBOOK_SIGNATURES):
        return _read_workbook(content, options.sheet, notes)
    text, guessed = decode(content, options.encoding)
    if guessed:
        notes.append(Note("encoding", f"{path.name} is not UTF-8; read as {guessed}. --encoding names another."))
    if not text.strip():
        raise KermackError("the file is empty. Export or download it again.")
    if re.match(r"\s*<(!doctype|html|\?xml)", text, re.IGNORECASE):
        raise KermackError("this is a web page or XML, not a table. Download the raw CSV file.")
    return _read_delimited(text)


def _read_delimited(text: str) -> Grid:
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = _find_delimiter(text)
    if "#" in text:  # a quote in a comment must not open a field
        text = re.sub(r"(?m)^#.*", lambda comment: comment[0].replace('"', ""), text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, lines = [], [1]
    try:
        for row in reader:
            if reader.line_num > lines[-1] and _swallows_rows(row, delimiter):
                raise csv.Error("a quote is not closed")
            rows.append(row)
            lines.append(reader.line_num + 1)
    except csv.Error as error:
        raise KermackError(f"line {lines[-1]} cannot be read ({error}). Check its quotation marks.") from None
    return Grid(rows, lines[:-1], delimiter)


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    return any(re.search(rf'\n[^\n]*(\d{re.escape(delimiter)}|{re.escape(delimiter)}"?\d)', cell) for cell in row)


def _find_delimiter(text: str) -> str:
    lines = [line for line in text[:3_000_000].split("\n")[:_SNIFFED_LINES] if line.strip() and line[0] != "#"]
    unquoted = [re.sub(r'"[^"]*"', "q", line) for line in lines]
    shares = {}
    for delimiter in _DELIMITERS:
        counts = Counter(len(line.split()) - 1 if delimiter == " " else line.count(delimiter) for line in unquoted)
        shares[delimiter] = max((n for count, n in counts.items() if count), default=0) / max(len(lines), 1)
    for delimiter in _DELIMITERS[:-1]:
        if shares[delimiter] >= 0.6:
            return delimiter
    best = max(_DELIMITERS[:-1], key=shares.__getitem__)
    return best if shares[best] >= 0.2 or shares[" "] < 0.6 else " "


def _read_workbook(content: bytes, wanted: str | None, notes: list[Note]) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
            limits.require_at_most(unpacked, limits.DATA_FILE_BYTES, "bytes when unpacked", "Export the table as CSV.")
            _check_extent(content)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if wanted is not None and wanted not in workbook.sheet_names:
            raise unknown("sheet", wanted, workbook.sheet_names)
        names = workbook.sheet_names if wanted is None else [wanted]
        sheets = {name: workbook.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except (CalamineError, zipfile.BadZipFile) as error:
        raise KermackError(f"not a readable workbook ({error}). Unpack it, or save it again as .xlsx or CSV.") from None
    tables = [name for name, rows in sheets.items() if sum(map(_is_record, rows)) >= 2]
    if len(tables) > 1:
        raise KermackError(f"several sheets hold a table: {listing(tables)}. Name one with --sheet.")
    chosen = tables[0] if tables else max(sheets, key=lambda name: len(sheets[name]))
    if len(sheets) > 1:
        notes.append(Note("sheet", f"read the sheet {chosen!r}; the others hold no table."))
    rows = [[_cell_text(cell) for cell in row] for row in sheets[chosen]]
    return Grid(rows, list(range(1, len(rows) + 1)), "")


def _check_extent(content: bytes) -> None:
    """A sheet is read as a full rectangle, so one far-off cell in a tiny file could fill the memory."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            cells = re.findall(rb'<(?:\w+:)?c [^>]*?r="([A-Z]{1,3})(\d{1,7})"', archive.read(name))
            letters = max((column for column, _ in cells), key=lambda c: (len(c), c), default=b"A")
            width = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))
            height = max((int(row) for _, row in cells), default=1)
            limits.require_at_most(width * height, limits.TABLE_CELLS, "cells", "Delete the far-off cells.")


def _is_record(row: list[Any]) -> bool:
    return sum(cell != "" for cell in row) >= 2 and any(re.fullmatch(r"[\d.,\s-]+", str(cell)) for cell in row)


def _cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else Exact(repr(cell))
    if isinstance(cell, datetime.date):
        return cell.isoformat()
    return unicodedata.normalize("NFC", str(cell))
