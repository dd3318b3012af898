"""A time of day that has a column of its own, beside the date or the day."""

import re

import numpy as np
import pandas as pd

from kermack.arrays import Array, Floats
from kermack.data import roles
from kermack.data.dates import read_date
from kermack.data.options import Note
from kermack.data.table import Table
from kermack.errors import KermackError, shorten

SHORTEST_GAP = 100  # seconds between rows, from which rounding to the second does no harm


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


def zones(cells: Array) -> Floats:
    """The minutes by which each timestamp is ahead of UTC, or NaN if it does not say."""
    text = pd.Series(cells, dtype=str).str.strip()
    zone = text.str.extract(r":\d\d\S*?\s*(?:[A-Za-z]{3}\s*)?([+-])(\d\d):?(\d\d)?$")
    minutes = (60 * zone[1].astype(float) + zone[2].astype(float).fillna(0)) * np.where(zone[0] == "-", -1, 1)
    return np.asarray(minutes.mask(text.str.endswith("Z"), 0), dtype=float)


def on_one_clock(local: Array, minutes: Floats) -> tuple[Array, float | None]:
    """Timestamps of measurements in the zone of the first, and that zone.

    They stay as written if any has no zone; or if all are at one time of day, and so count whole days.
    """
    zone = float(minutes[local.argmin()])
    if np.isnan(minutes).any() or ((minutes != zone).any() and len(set(local - local.astype("datetime64[D]"))) == 1):
        return local, None
    return local - (60 * (minutes - zone)).astype("timedelta64[s]"), zone


def refuse_fractions(cells: Array, local: Array, header: str) -> None:
    text = pd.Series(cells, dtype=str).str.strip()
    fractions = text.str.extract(r":\d\d[.,](\d*[1-9])")[0].notna()
    if fractions.any() and len(local) > 1 and np.median(np.diff(np.sort(local))) < np.timedelta64(SHORTEST_GAP, "s"):
        raise KermackError(
            f"the column {header!r} has fractions of a second, as in {text[fractions].iloc[0]!r}, and dates are "
            "kept to the second. Give the time as a number, under a header such as 'time (seconds)'."
        )
