"""A DataFrame as the rows of its CSV file, so that one reader serves both."""

import csv
import io
import unicodedata
from dataclasses import dataclass, replace

import pandas as pd

from kermack import limits
from kermack.data import roles
from kermack.data.clock import find_clock
from kermack.data.dates import read_date
from kermack.data.grid import Grid
from kermack.data.numbers import Exact
from kermack.data.options import Note, ReadOptions
from kermack.data.table import IsoDate, Table, table_of
from kermack.errors import KermackError

_MARKS: dict[str, type[str]] = {"f": Exact, "M": IsoDate}


@dataclass(frozen=True)
class Frame:
    content: pd.DataFrame
    name: str = "the DataFrame"

    def __str__(self) -> str:
        return self.name


def read_frame(source: Frame, options: ReadOptions, notes: list[Note]) -> Table:
    """An index counts as columns, unless it only numbers the rows."""
    frame, index = source.content, source.content.index
    if frame.empty:
        raise KermackError("it has no rows, or no columns.")
    if frame.columns.nlevels > 1:
        raise KermackError("its columns have several levels of names. Give each column one name.")
    if all(isinstance(name, int) for name in frame.columns):
        raise KermackError("its columns have numbers for names. Name them, as in frame.columns = ['day', 'cases'].")
    limits.require_at_most(frame.size, limits.TABLE_CELLS, "cells", "Split the table.")

    def read(own: pd.DataFrame, into: list[Note]) -> Table:
        return table_of(_grid(own), source.name, options, into)

    if index.nlevels > 1 or index.name is not None or index.dtype.kind not in "iuf":
        return read(_with_index(frame), notes)
    plain = read(frame, found := list[Note]())
    if not _index_is_the_time(plain, frame):
        notes += found
        return replace(plain, notes=notes)
    detail = "no column is known as the time, so the index is taken for it. --column time=HEADER names a column."
    notes.append(Note("column", detail))
    return read(_with_index(frame.rename_axis("time")), notes)


def _with_index(frame: pd.DataFrame) -> pd.DataFrame:
    levels = {}
    for position, name in enumerate(frame.index.names):
        level = frame.index.get_level_values(position)
        dated = isinstance(level, pd.DatetimeIndex | pd.PeriodIndex)
        name = (
            name
            if name is not None
            else "date"
            if dated
            else "time"
            if level.dtype.kind == "m"
            else f"index {position + 1}"
        )
        if name not in frame.columns:  # as after set_index(drop=False)
            levels[name] = level
    return pd.concat([pd.DataFrame(levels), frame.reset_index(drop=True)], axis=1)


def _index_is_the_time(table: Table, frame: pd.DataFrame) -> bool:
    """Where the reader finds no time, or falls back on a first column that is unlikely to be it."""
    stated = {role: header for role, header in table.options.columns.items() if role not in roles.COUNTS}
    if set(stated) - {"region", "subregion"} or sum(bool(read_date(header, True)) for header in table.headers) >= 2:
        return False
    try:
        clock = find_clock(replace(table, notes=(guesses := list[Note]())), {})
    except KermackError as error:
        return str(error).startswith("no column of dates or times")
    if not guesses or clock.dated or clock.headers[0] != table.headers[0]:
        return False
    measured = roles.fold(table.headers[0]) in map(roles.fold, table.options.expected)
    return measured or frame.shape[1] == 1 or frame.index.dtype.kind == "f"


def _as_dates(periods: pd.Series) -> pd.Series:
    """Under the name that a calendar has for them, if it has one; or else by their first day."""
    forms = {"period[W-SUN]": "%G-W%V", "period[M]": "%Y-M%m"}
    if (kind := str(periods.dtype)) in forms:
        return periods.dt.start_time.dt.strftime(forms[kind])
    return periods if kind in ("period[Q-DEC]", "period[Y-DEC]") else periods.dt.start_time


def _grid(frame: pd.DataFrame) -> Grid:
    """What the frame holds as a number or a date needs no guessing: a point is no mark of thousands."""
    frame = frame.copy(deep=False)
    for position, (name, column) in enumerate(list(frame.items())):
        if column.dtype.kind == "m":
            frame.isetitem(position, column / pd.Timedelta(days=1))
            frame.columns = [f"{name} (days)" if i == position else own for i, own in enumerate(frame.columns)]
        elif isinstance(column.dtype, pd.PeriodDtype):
            frame.isetitem(position, _as_dates(column))
        elif column.dtype.kind == "f" and (column.dropna() % 1 == 0).all() and not column.abs().max() >= 2**53:
            frame.isetitem(position, column.astype("Int64"))  # a year or a week, in a column that has gaps
    text = unicodedata.normalize("NFC", frame.to_csv(index=False, lineterminator="\n"))
    header, *rows = csv.reader(io.StringIO(text))
    marks = {position: _MARKS[dtype.kind] for position, dtype in enumerate(frame.dtypes) if dtype.kind in _MARKS}
    for row in rows:
        for position, mark in marks.items():
            if row[position][-1:].isdigit():
                row[position] = mark(row[position])
    return Grid([header, *rows], list(range(1, len(rows) + 2)), ",")
