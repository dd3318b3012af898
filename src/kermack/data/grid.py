"""A file to rows of text cells: delimited text or a workbook."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from kermack import limits
from kermack.data import workbook
from kermack.data.options import Note, ReadOptions
from kermack.errors import KermackError
from kermack.files.text import decode, read_bytes

# In order of trust: a comma may be a decimal mark and a space part of a name.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_SNIFFED_LINES = 300
_SNIFFED_CHARACTERS = 3_000_000


@dataclass(frozen=True)
class Grid:
    rows: list[list[str]]
    lines: list[int]
    """The line on which each row starts."""
    delimiter: str
    """Empty for a workbook."""


def read_grid(path: Path, options: ReadOptions, notes: list[Note]) -> Grid:
    content = read_bytes(path, limits.DATA_FILE_BYTES)
    if content.startswith(workbook.SIGNATURES):
        rows = workbook.read_sheet(content, options.sheet, notes)
        return Grid(rows, list(range(1, len(rows) + 1)), "")
    if len(content) > _SNIFFED_CHARACTERS:
        _check_size(content)
    text, guessed = decode(content, options.encoding)
    if guessed:
        notes.append(Note("encoding", f"{path.name} is not UTF-8; read as {guessed}. --encoding names another."))
    if not text.strip():
        raise KermackError("the file is empty. Export or download it again.")
    if re.match(r"\s*<(!doctype|html|\?xml)", text, re.IGNORECASE):
        raise KermackError("this is a web page or XML, not a table. Download the raw CSV file.")
    return _read_delimited(text)


def _check_size(content: bytes) -> None:
    """Count the cells in the bytes, since rows of text take fifty times the memory. Any encoding will do for that."""
    head = content[:_SNIFFED_CHARACTERS].replace(b"\0", b"").decode("latin-1")
    delimiter = _find_delimiter(head := head.replace("\r", "\n"))
    lines = max(content.count(b"\n"), content.count(b"\r"), 1)
    first = [
        re.sub(r'"[^"]*"', "q", line) for line in head.split("\n", _SNIFFED_LINES)[:_SNIFFED_LINES] if line[:1] != "#"
    ]
    widths = [len(line.split()) if delimiter == " " else line.count(delimiter) + 1 for line in first]
    cells = max(widths, default=1) * lines
    if cells <= limits.TABLE_CELLS < len(content):  # the wide rows may come later
        cells = content.count(delimiter.encode()) + lines
        cells -= content.count(b"  ") * 2 if delimiter == " " else 0
    limits.require_at_most(cells, limits.TABLE_CELLS, "cells", "Split the table.")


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
    lines = [
        line for line in text[:_SNIFFED_CHARACTERS].split("\n")[:_SNIFFED_LINES] if line.strip() and line[0] != "#"
    ]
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
