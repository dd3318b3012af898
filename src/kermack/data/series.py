"""One column of a user's table against its time, for a model's parameter to follow."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from kermack.arrays import Floats
from kermack.data import roles
from kermack.data.dataset import Dataset
from kermack.data.grid import read_grid
from kermack.data.layouts import to_records
from kermack.data.numbers import is_number
from kermack.data.options import Note, ReadOptions
from kermack.data.table import read_table
from kermack.data.units import DAYS_IN, time_unit
from kermack.errors import KermackError, listing, warn


def read_series(path: Path, column: str | None, origin: str | None, unit: str | None) -> tuple[Floats, Floats]:
    """Rising times and their values, as written. Rows with no value are left out.

    Dates count from ``origin``, or else from the first of them, in the model's ``unit`` or else in days. Numbers are
    the model's own times, less any ``origin``.
    """
    notes: list[Note] = []
    options = ReadOptions(expected=(column,) if column else ())
    if rows := _without_header(path, options):
        if column:
            raise KermackError(f"the file has no header, so no column is called {column!r}. Leave 'column' out.")
        return _checked(*np.array(rows).T)
    try:
        records = to_records(read_table(path, options, notes), False)
    except KermackError as error:  # a series takes none of the options that the reader suggests
        cause, option, _ = str(error).partition(" Give --date-order")
        raise KermackError(cause + " Write the dates as 2020-03-01." * bool(option)) from None
    if records.table is None or not records.others:
        raise KermackError("expected a column of times or dates, and a column of values.")
    if column is None and len(records.others) > 1:
        raise KermackError(f"say which 'column' is meant: {listing(records.others)}.")
    if len(places := records.frame[["region", "subregion"]].drop_duplicates()) > 1:
        raise KermackError(f"the rows are for {len(places)} places. Keep those of one.")
    header = roles.find_header(column, records.others) if column else records.others[0]
    values = records.table.numbers([header], False)[records.frame.index, 0]
    data = Dataset(
        records.frame[["when"]].set_axis(["date" if records.dated else "time"], axis=1),
        header_unit=records.unit,
        zone=records.zone,
    )
    zero = data.moment(origin) if origin is not None else None if records.dated else 0.0
    times = replace(data, origin=zero).times
    if data.unit and (own := time_unit(unit)):
        times = times * (DAYS_IN[data.unit] / DAYS_IN[own])
    for note in notes:
        if note.kind in ("column", "number format", "encoding", "missing values"):
            warn(f"{path.name}: {note.detail.partition(' --')[0]}", note=True)
    return _checked(times, values)


def _without_header(path: Path, options: ReadOptions) -> list[list[float]]:
    """The rows, if the file is nothing but two columns of plain numbers."""
    rows = [[cell for cell in row if cell.strip()] for row in read_grid(path, options, []).rows]
    rows = [row for row in rows if row and not row[0].startswith("#")]
    if not all(len(row) == 2 and all(map(is_number, row)) for row in rows):
        return []
    try:
        return [[float(cell.replace(",", ".")) for cell in row] for row in rows]
    except ValueError:
        return []


def _checked(times: Floats, values: Floats) -> tuple[Floats, Floats]:
    known = np.flatnonzero(np.isfinite(values))
    if not known.size:
        raise KermackError("the column has no values.")
    known = known[np.argsort(times[known], kind="stable")]
    if (repeats := times[known][2:] == times[known][:-2]).any():
        raise KermackError(
            f"the time {times[known][repeats.argmax()]:g} has more than two rows. Keep one, or two for a jump."
        )
    return times[known], values[known]
