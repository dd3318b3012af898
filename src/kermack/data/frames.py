"""A DataFrame as the rows of its CSV file, so that one reader serves both."""

import csv
import io
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from kermack import limits
from kermack.data import roles
from kermack.data.clock import find_clock
from kermack.data.dates import read_date
from kermack.data.grid import Grid
from kermack.data.numbers import Exact
from kermack.data.options import Note, ReadOptions
from kermack.data.table import IsoDate, Table, table_of
from kermack.data.units import DAYS_IN, time_unit
from kermack.errors import KermackError

_MARKS: dict[str, type[str]] = {"f": Exact, "M": IsoDate}
_PERIODS = {"D": None, "W": "weeks", "M": "months", "Q": "quarters", "Y": "years"}  # days are read as dates are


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
        own, period, durations = _as_written(own)
        table = replace(table_of(_grid(own), source.name, options, into), period=period)
        return _timed_by_durations(table, durations)

    if index.nlevels > 1 or index.name is not None or index.dtype.kind not in "iuf":
        return read(_with_index(frame), notes)
    plain = read(frame, found := list[Note]())
    if not _index_is_the_time(plain, frame):
        notes += found
        return replace(plain, notes=notes)
    detail = "no column is known as the time, so the index is taken for it. --column time=HEADER names a column."
    notes.append(Note("column", detail))
    return read(_with_index(frame.rename_axis("time")), notes)


def in_rows(message: str) -> str:
    """With each line of the CSV file as the frame's row."""
    return re.sub(
        r"\bline (\d+)", lambda line: f"iloc[{int(line[1]) - 2}]" if line[1] != "1" else "the header", message
    )


def _level_name(frame: pd.DataFrame, position: int) -> str:
    level = frame.index.get_level_values(position)
    if isinstance(level, pd.DatetimeIndex | pd.PeriodIndex):
        return "date"
    if level.dtype.kind == "m":
        return "time"
    keys = position == 0 < frame.index.nlevels - 1 and isinstance(level[0], str) and not read_date(level[0], True)
    placed = roles.candidates("region", [*map(str, frame.columns), *map(str, frame.index.names)])
    return "region" if keys and not placed else f"index {position + 1}"  # the keys of pandas.concat


def _with_index(frame: pd.DataFrame) -> pd.DataFrame:
    levels = {}
    for position, name in enumerate(frame.index.names):
        level, name = frame.index.get_level_values(position), _level_name(frame, position) if name is None else name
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


def _timed_by_durations(table: Table, durations: list[str]) -> Table:
    """A single column of durations is the time, where the reader would have to guess."""
    wanted, stated = set(map(roles.fold, table.options.expected)), table.options.columns
    if len(durations) != 1 or roles.fold(durations[0].partition(" (")[0]) in wanted or {"time", "date"} & set(stated):
        return table
    with suppress(KermackError):
        if find_clock(replace(table, notes=(guesses := list[Note]())), {}).dated or not guesses:
            return table
    return replace(table, options=replace(table.options, columns=stated | {"time": durations[0]}))


def _as_dates(periods: pd.Series) -> pd.Series:
    """Under the name that a calendar has for them, if it has one; or else by their first day."""
    forms = {"period[W-SUN]": "%G-W%V", "period[M]": "%Y-M%m"}
    if (kind := str(periods.dtype)) in forms:
        return periods.dt.start_time.dt.strftime(forms[kind])
    return periods if kind in ("period[Q-DEC]", "period[Y-DEC]") else periods.dt.start_time


def _as_written(frame: pd.DataFrame) -> tuple[pd.DataFrame, str | None, list[str]]:
    """With numbers and dates for durations and periods. Also the kind of the periods, and the durations' headers."""
    frame, names, periods, durations = frame.copy(deep=False), list(frame.columns), set(), []
    for position, (name, column) in enumerate(list(frame.items())):
        unit = time_unit(str(name))
        if column.dtype.kind == "m":
            frame.isetitem(position, column / pd.Timedelta(seconds=round(86_400 * DAYS_IN[unit or "days"])))
            names[position] = name if unit else f"{name} (days)"
            durations.append(str(names[position]))
        elif isinstance(column.dtype, pd.PeriodDtype):
            frame.isetitem(position, _as_dates(column))
            code = column.dtype.name.removeprefix("period[").removesuffix("]")
            periods.add(_PERIODS.get(code.partition("-")[0], "periods"))
            names[position] = f"{name} (years)" if code == "Y-DEC" and not unit else name
        elif column.dtype.kind == "f" and (column.dropna() % 1 == 0).all() and not column.abs().max() >= 2**53:
            frame.isetitem(position, column.astype("Int64"))  # a year or a week, in a column that has gaps
    return frame.set_axis(names, axis=1), periods.pop() if len(periods) == 1 else None, durations


def _grid(frame: pd.DataFrame) -> Grid:
    """What the frame holds as a number or a date needs no guessing: a point is no mark of thousands."""
    text = unicodedata.normalize("NFC", frame.to_csv(index=False, lineterminator="\n"))
    header, *rows = csv.reader(io.StringIO(text))
    marks = {position: _MARKS[dtype.kind] for position, dtype in enumerate(frame.dtypes) if dtype.kind in _MARKS}
    for row in rows:
        for position, mark in marks.items():
            if row[position][-1:].isdigit():
                row[position] = mark(row[position])
    header = [IsoDate(text) if isinstance(name, date) else text for name, text in zip(frame, header, strict=True)]
    return Grid([header, *rows], list(range(1, len(rows) + 2)), ",")
