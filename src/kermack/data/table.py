"""Rows of cells to a table: the header found, and titles, footnotes and totals set aside."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import pairwise, takewhile
from pathlib import Path

import numpy as np

from kermack import limits
from kermack.arrays import Array, Floats
from kermack.data import roles
from kermack.data.dates import parse_dates, read_date
from kermack.data.grid import Grid, read_grid
from kermack.data.numbers import MISSING, Convention, is_number, marks_in, normalise, parse_numbers
from kermack.data.options import DecimalMark, Note, ReadOptions
from kermack.errors import KermackError, shorten

_HEADER_WITHIN = 200  # rows
_JUDGED_CELLS = 40  # of each
_CODES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -99999)  # for "unknown"
_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum|summe|gesamt|all", re.IGNORECASE)
_UNIT = re.compile(r"[(\[].*[)\]]|-|#|%|n|count|number|people|persons|units?|yyyy.*|dd.mm.*|mm.dd.*", re.IGNORECASE)


class IsoDate(str):
    """A date that was stored as a date, so its order is not in doubt."""


@dataclass(frozen=True)
class Table:
    name: str
    headers: list[str]
    cells: Array
    """(rows, columns) of text."""
    lines: Array
    header_line: int
    delimiter: str
    options: ReadOptions
    notes: list[Note]
    period: str | None = None
    """What the dates are the first days of, where the source says so apart from its cells."""

    def column(self, header: str) -> Array:
        return self.cells[:, self.headers.index(header)]

    @cached_property
    def _evidence(self) -> frozenset[DecimalMark]:
        return marks_in(self.cells[:2000, :200].ravel())

    def numbers(self, headers: list[str], counts: bool) -> Floats:
        """(rows, headers)"""
        position = {header: index for index, header in enumerate(self.headers)}
        values, remark, below = parse_numbers(
            self.cells[:, [position[header] for header in headers]],
            Convention(self.delimiter, self.options.decimal, counts, self._evidence, self.options.suppressed),
            lambda index: f"line {self.lines[index // len(headers)]}, column {headers[index % len(headers)]!r}",
        )
        if remark and not any(note.kind == "number format" for note in self.notes):
            self.notes.append(Note("number format", remark))
        if below.any() and self.options.suppressed == "unknown":
            treatment = (
                "give only a limit, and are unknown: no total includes them. --suppressed zero or half fills them in"
            )
            self._note_cells("suppressed values", headers, below, treatment)
        coded = np.isin(values, _CODES)
        if counts and (values == -99).sum() == 1:  # once, it may well be a correction
            coded &= values != -99
        if coded.any() and not self.options.as_published and not (values[~coded] < values[coded].max() / 10).any():
            self._note_cells(
                "missing values", headers, coded, "are taken as a code for unknown. --as-published keeps them"
            )
            values[coded] = np.nan
        return values

    def _note_cells(self, kind: str, headers: list[str], which: Array, treatment: str) -> None:
        """A note for each column; or one for all, if they are the days of a wide table."""
        groups = (
            [[index] for index in range(len(headers))] if len(headers) <= len(roles.COUNTS) else [range(len(headers))]
        )
        for group in map(list, groups):
            for row, index in np.argwhere(which[:, group])[:1]:
                header = headers[group[index]]
                example = f"{self.column(header)[row].strip()!r} on line {self.lines[row]}, column {header!r}"
                note = Note(kind, f"{which[:, group].sum():,} cell(s), such as {example}, {treatment}.")
                if note not in self.notes:
                    self.notes.append(note)

    def dates(self, header: str) -> Array:
        return self.read_dates(self.column(header), header, lambda row: f"line {self.lines[row]}, column {header!r}")

    def header_dates(self, headers: list[str]) -> Array:
        return self.read_dates(np.array(headers, dtype=object), self.name, lambda _: f"line {self.header_line}")

    def read_dates(self, cells: Array, header: str, place: Callable[[int], str]) -> Array:
        # A column that the user has called weeks or months is that, whatever its header says.
        stated = [
            role for role in ("week", "month") if roles.fold(self.options.columns.get(role, "\0")) == roles.fold(header)
        ]
        typed = any(isinstance(cell, IsoDate) for cell in cells[:200])
        options = replace(self.options, date_order="year-month-day") if typed else self.options
        moments, remarks = parse_dates(cells, stated[0] if stated else header, options, place)
        self.notes.extend(Note("date order", remark) for remark in remarks)
        return moments

    def only(self, rows: Array) -> "Table":
        if not rows.any():
            raise KermackError("no rows of data are left, once those without a date and the totals are set aside.")
        return self if rows.all() else replace(self, cells=self.cells[rows], lines=self.lines[rows])

    def without_totals(self, header: str) -> "Table":
        """Leave out the rows that have a word such as 'Total' where their date or place should be."""
        keys = self.column(header)
        words = {cell for cell in set(keys) if _TOTAL.fullmatch(cell.strip())}
        total = np.array([key in words for key in keys], dtype=bool)
        if not keys[-1].strip() and any(_TOTAL.fullmatch(cell.strip()) for cell in self.cells[-1]):
            total[-1] = True
        for line in self.lines[total]:
            self.notes.append(Note("row left out", f"line {line} of {self.name} is a total."))
        return self.only(~total)


def read_table(path: Path, options: ReadOptions, notes: list[Note]) -> Table:
    return table_of(read_grid(path, options, notes), path.name, options, notes)


def table_of(grid: Grid, name: str, options: ReadOptions, notes: list[Note]) -> Table:
    top, first = _find_header(grid, options)
    headers = [cell if isinstance(cell, IsoDate) else " ".join(cell.split()) for cell in grid.rows[top]]
    if grid.delimiter == " " and headers[0] == "#":  # a header that is a comment, as NumPy writes it
        del headers[0]
    if not _is_value(headers[0]):
        headers[0] = headers[0].lstrip("# ")
    width = len(headers)
    limits.require_at_most(width * len(grid.rows), limits.TABLE_CELLS, "cells", "Split the table.")
    aside = [index for index in range(first) if index != top and any(map(str.strip, grid.rows[index]))]
    body, lines, short = [], [], []
    for index in range(first, len(grid.rows)):
        row = grid.rows[index]
        full = len(row) == width > 1 and row[-1].strip() and row[-1][-1].isdigit() and row[0][:1] not in "#"
        if not full:
            if not any(map(str.strip, row)):
                continue
            if _is_remark(row) or row == grid.rows[top]:
                aside.append(index)
                continue
            if any(map(str.strip, row[width:])):
                raise KermackError(
                    f"line {grid.lines[index]} has {len(row)} cells, but the header on line {grid.lines[top]} has "
                    f"{width}. Put quotes around any value that holds {grid.delimiter!r}."
                )
            if grid.delimiter == " " and not row[-1]:
                row = row[:-1]
            if len(row) < width and any(headers[len(row) :]):
                short.append(grid.lines[index])
            row = (row + [""] * width)[:width]
        body.append(row)
        lines.append(grid.lines[index])
    while len(body) > 1 and _is_footer(body[-1], body[0]):
        body.pop()
        aside.append(grid.lines.index(lines.pop()))
    for index in sorted(aside):
        text = shorten(" ".join(" ".join(grid.rows[index]).split()))
        notes.append(Note("row left out", f"line {grid.lines[index]} of {name} is not data: {text!r}."))
    short = sorted(set(short) & set(lines))
    if short and (len(short) == len(lines) or grid.delimiter == " "):
        raise KermackError(
            f"line {short[0]} has fewer cells than the header on line {grid.lines[top]}, so its values cannot be "
            "matched to their columns. Give each row a cell for each column, with NA where a value is unknown."
        )
    for line in short:
        notes.append(Note("short row", f"line {line} of {name} ends early; its last values are unknown."))
    if not body:
        raise KermackError("the table has a header but no rows of data.")
    cells = np.empty((len(body), width), dtype=object)
    cells[:] = body
    kept = [i for i, header in enumerate(headers) if header or any(map(str.strip, cells[:, i]))]
    names = [headers[i] or f"column {i + 1}" for i in kept]
    if len(set(names)) < len(names):
        twice = next(own for own in names if names.count(own) > 1)
        raise KermackError(f"line {grid.lines[top]}: two columns are called {twice!r}. Rename or remove one.")
    return Table(name, names, cells[:, kept], np.array(lines), grid.lines[top], grid.delimiter, options, notes)


def _is_value(cell: str) -> bool:
    return is_number(cell) or read_date(cell) is not None


def _opens_comment(cell: str) -> bool:
    return cell.lstrip().startswith(("#", "//")) and not MISSING.fullmatch(cell.strip())


def _is_remark(row: list[str]) -> bool:
    """A comment, or a line with one piece of text."""
    filled = [cell for cell in row if cell.strip()]
    wordy = not any(map(_is_value, filled)) and len(filled[0].split()) > 1 and not re.match(r"\s*\d", filled[0])
    return _opens_comment(row[0]) or wordy or (len(filled) == 1 and not _is_value(filled[0]))


def _is_footer(row: list[str], first: list[str]) -> bool:
    """A footnote that the delimiter has cut up: it starts with words, and has words where values belong."""
    misfits = [
        _is_value(typical) and not _is_value(cell) and not MISSING.fullmatch(normalise(cell))
        for cell, typical in zip(row, first, strict=True)
    ]
    marked = re.match(r"\s*([*†(\[]|(source|note|footnote|data|updated|last updated|generated)s?\b)", row[0], re.I)
    return any(misfits) and (bool(marked) or not any(map(_is_value, row)))


def _find_header(grid: Grid, options: ReadOptions) -> tuple[int, int]:
    """The index of the header, and of the first row of data."""
    rows = {
        i: [c.strip() for c in row[:_JUDGED_CELLS] if c.strip()] for i, row in enumerate(grid.rows[:_HEADER_WITHIN])
    }
    rows = {index: cells for index, cells in rows.items() if cells}
    if not rows:
        raise KermackError("the file holds no table.")
    hints = {roles.fold(name) for name in (*options.columns.values(), *options.expected)}

    @cache
    def known(index: int) -> int:
        return sum(roles.is_known(cell) or roles.fold(cell) in hints for cell in rows[index])

    def heads_numbers(index: int) -> bool:
        """Whether numbers stand under the row's dates. In a line list, more dates do."""
        dated = [at for at, cell in enumerate(grid.rows[index][:_JUDGED_CELLS]) if read_date(cell, True)]
        below = [row[at] for row in grid.rows[index + 1 : index + 6] for at in dated if at < len(row)]
        return any(map(is_number, below)) and not any(map(read_date, below))

    narrowest = min(2, max(map(len, rows.values())))  # a line list may be one column of dates

    @cache
    def could_head(index: int) -> bool:
        numbers = [cell for cell in rows[index] if is_number(cell)]
        dates = sum(read_date(cell, True) is not None for cell in rows[index])
        # A wide table's header is a row of dates, which a spreadsheet may have turned into numbers.
        wide = dates >= max(2, len(numbers)) and (known(index) > 0 or not numbers) and heads_numbers(index)
        return len(rows[index]) >= narrowest and (wide or not any(map(_is_value, rows[index])))

    @cache
    def is_data(index: int) -> bool:
        cells = rows[index]
        labelled = len(cells) == 2 and not _is_value(cells[0]) and cells[0].endswith(":")
        return not could_head(index) and any(map(_is_value, cells)) and not labelled and not _opens_comment(cells[0])

    def merit(index: int) -> tuple[int, int, int, bool, int]:
        cells, touches = rows[index], all(other in rows for other in range(index, first))
        units = sum(bool(_UNIT.fullmatch(cell)) for cell in cells)
        return len(cells) >= len(rows[first]) / 2, known(index), len(set(cells)) - units, touches, -index

    # Export details above the header can look like data too, so the table starts where data follows the best header.
    order = list(rows)
    starts = [b for a, b in pairwise(order) if is_data(b) and not is_data(a)]
    found = []
    for first in starts:
        above = [index for index in order if index < first and could_head(index)]
        if above:
            top = max(above, key=merit)
            run = sum(1 for _ in takewhile(is_data, (index for index in order if index >= first)))
            found.append((merit(top)[1], min(run, 10), -top, -first))
    if not found:
        if any(map(is_data, order)):
            raise KermackError("found no header row above the data. Add a first line that names the columns.")
        raise KermackError("found no rows of data: a header and then rows of dates or numbers, in two columns or more.")
    top = -max(found)[2]
    return top, min(-start for _, _, head, start in found if -head == top)
