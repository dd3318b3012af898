"""A time of day that has a column of its own, beside the date or the day."""

import re

import numpy as np
import pandas as pd

from kermack.arrays import Floats
from kermack.data import roles
from kermack.data.dates import read_date
from kermack.data.options import Note
from kermack.data.table import Table
from kermack.errors import KermackError, shorten


def _hours(cell: str) -> float:
    """From 6, 6.5, 06:30 or 6:30 pm. NaN if it is none of those."""
    text = cell.strip()
    if re.fullmatch(r"\d\d?([.,]\d+)?", text):
        hours = float(text.replace(",", "."))
    else:
        reading = read_date(f"2000-01-01 {text}") if ":" in text else None
        hours = 24 * reading.clock if reading else np.nan
    return hours if hours <= 24 else np.nan


def find_time_of_day(table: Table, days: tuple[str, ...], stated: dict[str, str]) -> str | None:
    """``days`` are the headers that give the day. Plain numbers are hours only where they tell its rows apart."""
    if "hour" in stated or "time" in stated or ":" in table.column(days[0])[0]:
        return stated.get("hour")
    wanted = set(map(roles.fold, table.options.expected))
    for header in roles.candidates("hour", [h for h in table.headers if h not in (*days, *stated.values())]):
        cells = [cell for cell in pd.unique(table.column(header)) if cell.strip()]
        if len(cells) < 2 or roles.fold(header) in wanted:
            continue
        valid = ~np.isnan([_hours(cell) for cell in cells])
        clocks = (
            sum(":" in cell for cell in np.array(cells)[valid]) > len(cells) / 2
        )  # a slip among them is named later
        repeats = pd.DataFrame({name: table.column(name) for name in days}).duplicated().any()
        if clocks or (valid.all() and repeats and not roles.fold(header).startswith("time")):
            detail = f"{header!r} is taken as the time of day. --column time={days[0]} leaves it out."
            table.notes.append(Note("column", detail))
            return header
    return None


def hours_of_day(table: Table, header: str, required: bool) -> Floats:
    """Unless ``required``, a cell that gives none is the start of the day."""
    codes, cells = pd.factorize(table.column(header))
    hours = np.nan_to_num([_hours(cell) for cell in cells], nan=np.nan if required else 0.0)[codes]
    for row in np.flatnonzero(np.isnan(hours))[:1]:
        raise KermackError(
            f"line {table.lines[row]}, column {header!r}: {shorten(cells[codes[row]].strip())!r} is not a time of "
            "day. Write it as in 18:30."
        )
    return hours
