"""Which columns of a long table say when a row is, and the moments that they give."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from kermack.arrays import Array
from kermack.data import roles
from kermack.data.dates import month_number, read_date
from kermack.data.numbers import is_number, normalise
from kermack.data.options import Note
from kermack.data.periods import kind_named_by
from kermack.data.table import Table
from kermack.data.units import time_unit
from kermack.errors import KermackError, listing, shorten

# The parts that make a date, the most exact first, and how `read_date` would have them written.
_SPELLINGS = {
    ("year", "month", "day"): "{}-{:02}-{:02}",
    ("year", "week"): "{}-W{:02}",
    ("year", "month"): "{}-M{:02}",
    ("year", "quarter"): "{}-Q{}",
    ("year", "day"): "{}-D{:03}",
}
_A_YEAR = "{}-01-01"
_MOST = {"month": 12, "week": 53, "quarter": 4, "day": 366}
_LABEL = re.compile(r"(sample|subject|animal|mouse|patient|record|row|obs|index)?(id|no|nr|number)?|column1|unnamed0")
_ELAPSED = re.compile(
    r"^[dh]pi$|^(age|elapsed)\b|^(time|minute|hour|day|week|month|year)s?[\W_]*(post|since|after)", re.IGNORECASE
)
_LAST_OF_A_YEAR = {"weeks": 52, "months": 12}


@dataclass(frozen=True)
class Clock:
    headers: tuple[str, ...]
    dated: bool
    parts: tuple[str, ...] = ()
    """What each header holds, where a date is spread over several."""
    rivals: tuple[str, ...] = ()
    """Other columns of dates, if nobody has said which is meant."""


def _share(table: Table, header: str, test: Callable[[str], object]) -> float:
    sample = [cell for cell in table.column(header)[:200] if cell.strip()]
    return sum(bool(test(cell)) for cell in sample) / max(len(sample), 1)


def holds_dates(table: Table, header: str, stated: bool = False) -> bool:
    # Only under a header that says 'date' is 43852 a date rather than a time; 202008 is one under 'week' too.
    if stated or re.search("dat|fecha|stamp", roles.fold(header)):
        return _share(table, header, lambda cell: read_date(cell, True)) > 0.5
    period = kind_named_by(header) or "period" in header.lower()
    counted = re.search("ly|count|case|death|total|per[ _]", header.lower())
    digits = 6 if period and not counted else 8 if roles.candidates("time", [header]) else 0
    return _share(table, header, lambda cell: read_date(cell, len(cell.strip()) == digits)) > 0.5


def find_clock(table: Table, stated: dict[str, str]) -> Clock:
    free = [header for header in table.headers if header not in stated.values()]
    parts = {part: header for part, header in stated.items() if part in roles.DATE_PARTS}
    if header := stated.get("time") or stated.get("date") or (len(parts) == 1 and next(iter(parts.values()))):
        if holds_dates(table, header, header == stated.get("date") or bool({"week", "month"} & set(parts))):
            return Clock((header,), True)
        spread = _in_parts(table, [*free, header], parts)
        if spread and header in spread.headers and (parts or "date" in stated or _starts_again(table, spread, header)):
            return spread
        if not parts:
            return Clock((header,), _share(table, header, is_number) <= 0.5)
    if parts:
        if spread := _in_parts(table, free, parts):
            return spread
        raise KermackError(
            f"{listing(parts.values())} cannot be made into dates. It takes a year in four digits and a week, quarter, "
            "month or day, as in --column year=HEADER --column week=HEADER."
        )
    dated = [header for header in free if holds_dates(table, header)]
    if likely := roles.candidates("date", dated) or (dated if len(dated) == 1 else []):
        return Clock((likely[0],), True, rivals=tuple(header for header in dated if header != likely[0]))
    if dated:
        raise which_date(dated)
    if (spread := _in_parts(table, free, {})) and _is_calendar(table, spread, free):
        return spread
    timed = roles.candidates("time", free) + roles.candidates("date", free)
    timed = list(dict.fromkeys(header for header in timed if _share(table, header, is_number) > 0.5))
    if timed == ["T"] and (elapsed := [header for header in free if _ELAPSED.search(header)]):
        timed = [*elapsed, "T"]  # which may be a temperature, or T cells
    elif timed == ["T"] and free[0] != "T":
        table.notes.append(Note("column", "the column 'T' is taken as the time. --column time=HEADER names another."))
    if len(timed) > 1:
        raise KermackError(
            f"several columns could be the time: {listing(timed)}. Choose with --column time=HEADER; "
            "or, if they are parts of a date, name each, as in --column year=HEADER --column week=HEADER."
        )
    if timed:
        return Clock((timed[0],), False)
    if named := roles.candidates("date", free):
        return Clock((named[0],), True)  # reading it names the cell at fault
    first = free[:1]
    if first and (_LABEL.fullmatch(roles.fold(first[0])) or _share(table, first[0], is_number) <= 0.9):
        first = [header for header in free if _ELAPSED.search(header)][:1] + first
    if first and _share(table, first[0], is_number) > 0.9 and not roles.count_role(first[0]):
        which = f"first column, {first[0]!r}," if first[0] == free[0] else f"column {first[0]!r}"
        detail = f"the {which} is taken as the time. --column time=HEADER names another."
        table.notes.append(Note("column", detail))
        return Clock((first[0],), False)
    raise KermackError(
        f"no column of dates or times among {listing(table.headers)}. Name it with --column date=HEADER."
    )


def holds_years(table: Table, clock: Clock) -> bool:
    """Whether a numeric time is the calendar's year."""
    if clock.dated or time_unit(clock.headers[0]) != "years":
        return False
    years = (_part_number("year", cell) for cell in pd.unique(table.column(clock.headers[0])))
    return all(year and 1600 <= year <= 2199 for year in years)


def named_period(table: Table, clock: Clock, moments: Array) -> str | None:
    """``weeks``, ``months``, ``quarters`` or ``years``, if each row names one and is dated by its first day."""
    if clock.parts or not clock.dated:
        part = clock.parts[-1] if clock.parts else "year" if holds_years(table, clock) else "day"
        return None if part == "day" else f"{part}s"
    header = clock.headers[0]
    if table.period:
        return table.period
    if (kind := kind_named_by(header)) and re.search("start|begin|commenc", header, re.IGNORECASE):
        return f"{kind}s"
    return period_of(pd.unique(table.column(header)), moments)


def period_of(cells: Iterable[str], moments: Array) -> str | None:
    """As `named_period`, from the way in which the dates are written."""
    periods = [reading.period if (reading := read_date(cell, True)) else None for cell in cells]
    unmarked = "month" if (pd.DatetimeIndex(moments).day == 1).all() else "week"
    kinds = {(period.kind or unmarked) if period and period.weekday == 1 else "day" for period in periods}
    return f"{kinds.pop()}s" if len(kinds) == 1 and kinds != {"day"} else None


def which_date(headers: list[str]) -> KermackError:
    return KermackError(f"several columns hold dates: {listing(headers)}. Choose with --column date=HEADER.")


def _part_number(part: str, cell: str) -> int | None:
    """From such as 8, 8.0, W08, Q3, 2,021 or March."""
    text = normalise(cell).lower()
    if match := re.fullmatch(r"[^\W\d_]*\.?\s*(\d{1,4}|\d[,. ']\d{3})(?:[.,]0{1,2})?", text):
        return int(re.sub(r"\D", "", match[1]))
    if re.fullmatch(r"\d(\.\d+)?e\+?0*[0-3]", text) and float(text).is_integer():
        return int(float(text))
    return month_number(text.rstrip(".")) if part == "month" else None


def _in_parts(table: Table, headers: list[str], stated: dict[str, str]) -> Clock | None:
    def suits(part: str, header: str) -> bool:
        low, high = (1600, 2199) if part == "year" else (0, _MOST[part])
        numbers = [_part_number(part, cell) for cell in pd.unique(table.column(header))]
        known = [number for number in numbers if number is not None]
        # Words, and one number out of range, may be totals or slips, which are named later.
        fitting = sum(low <= number <= high for number in known)
        return fitting >= max(len(numbers) / 3, len(known) - 1, 1)

    found = {part: roles.candidates(part, headers) for part in roles.DATE_PARTS} | {p: [h] for p, h in stated.items()}
    found = {part: [header for header in own if suits(part, header)] for part, own in found.items()}
    for parts in _SPELLINGS:
        if set(stated) <= set(parts) and all(found[part] for part in parts):
            return Clock(tuple(found[part][0] for part in parts), True, parts)
    return None


def _numbers(table: Table, headers: dict[str, str]) -> pd.DataFrame:
    """The distinct rows of some parts of a date, in order."""
    cells = pd.DataFrame({part: table.column(header) for part, header in headers.items()}).drop_duplicates()
    numbers = pd.DataFrame({part: [_part_number(part, cell) for cell in own] for part, own in cells.items()})
    return numbers.dropna().drop_duplicates().sort_values(list(headers))


def _starts_again(table: Table, clock: Clock, header: str) -> bool:
    """Whether ``header``, the smallest part of a date, cannot order the rows by itself."""
    own = _numbers(table, dict(zip(clock.parts, clock.headers, strict=True)))[clock.parts[-1]]
    return header == clock.headers[-1] and bool((own.diff() <= 0).any())


def _is_calendar(table: Table, clock: Clock, headers: list[str]) -> bool:
    """Not so for weeks or days that run on through a new year, or that are counted within a month."""
    numbers = _numbers(table, dict(zip(clock.parts, clock.headers, strict=True)))
    if clock.parts[-1] == "week" and (months := roles.candidates("month", headers)):
        pairs = _numbers(table, {"month": months[0], "week": clock.headers[-1]})
        if ((pairs["week"] * 12 / 52 - pairs["month"] + 2) % 12 > 3).any():
            return False
    return numbers["year"].nunique() == 1 or "month" in clock.parts or _starts_again(table, clock, clock.headers[-1])


def read_moments(table: Table, clock: Clock) -> Array:
    """datetime64, or numbers."""
    header = clock.headers[0]
    if clock.rivals:
        detail = (
            f"the dates are read from {header!r}, not {listing(clock.rivals)}. --column date=HEADER overrides this."
        )
        table.notes.append(Note("column", detail))
    if clock.parts:
        return _assembled(table, clock)
    if clock.dated:
        return table.dates(header)
    times = table.numbers([header], counts=False)[:, 0]
    if np.isnan(times).any():
        line = table.lines[np.isnan(times).argmax()]
        raise KermackError(f"line {line}: the column {header!r} is empty. Fill it in, or remove the row.")
    if last := _LAST_OF_A_YEAR.get(time_unit(header) or ""):
        _refuse_a_new_year(table, header, times, last)
    return times


def _assembled(table: Table, clock: Clock) -> Array:
    columns = []
    for part, header in zip(clock.parts, clock.headers, strict=True):
        codes, cells = pd.factorize(table.column(header))
        columns.append(np.array([_part_number(part, cell) for cell in cells], dtype=float)[codes])
    if len(columns) > 1:
        columns[0] = _years_filled_down(table, clock.headers[0], columns[0], columns[1], _MOST[clock.parts[1]])
    for part, header, numbers in zip(clock.parts, clock.headers, columns, strict=True):
        for row in np.flatnonzero(np.isnan(numbers))[:1]:
            line, cell = table.lines[row], shorten(table.column(header)[row].strip())
            raise KermackError(f"line {line}, column {header!r}: {cell!r} is not a {part}. Give each row its {part}.")
    columns = [numbers.astype(int) for numbers in columns]
    if len(columns) > 1 and (last := _LAST_OF_A_YEAR.get(f"{clock.parts[1]}s")) and not table.options.as_published:
        columns[0] = _years_of_seasons(table, clock.parts[1], columns[0], columns[1], last)
    names = " and ".join(map(repr, clock.headers))
    table.notes.append(
        Note("column", f"the dates are made of {names}. --column {clock.parts[-1]}=HEADER names another.")
    )
    cells = np.array(
        [_SPELLINGS.get(clock.parts, _A_YEAR).format(*row) for row in zip(*columns, strict=True)], dtype=object
    )
    as_written = replace(table, options=replace(table.options, date_order="year-month-day"))
    return as_written.read_dates(cells, names, lambda row: f"line {table.lines[row]}, columns {names}")


def _years_filled_down(table: Table, header: str, years: Array, numbers: Array, most: int) -> Array:
    """A year that is written once holds for the rows below it, unless their weeks or months start again."""
    empty = np.array([not cell.strip() for cell in table.column(header)])
    if not empty.any() or (np.abs(np.diff(numbers))[empty[1:]] > most / 2).any():
        return years
    table.notes.append(Note("column", f"where {header!r} is empty, the year above it is taken."))
    return np.where(empty, pd.Series(years).ffill(), years)


def _years_of_seasons(table: Table, part: str, years: Array, numbers: Array, last: int) -> Array:
    """Where a year's weeks or months run on through New Year, the year is that in which a season began."""
    result = years.copy()
    for year in np.unique(years):
        listed = pd.unique(numbers[years == year])
        for own in (listed, listed[::-1]):
            falls = np.flatnonzero(np.diff(own) < 0)
            # One week before the fall may be the end of the year before.
            if (
                len(falls) == 1
                and falls[0] > 0
                and own[falls[0]] >= last
                and own[falls[0] + 1] == 1
                and own[-1] < own[0]
            ):
                result[(years == year) & (numbers < own[0])] += 1
                detail = (
                    f"the {part}s of {year} run from {own[0]} through New Year, so {part}s 1 to {own[-1]} are taken to "
                    f"be in {year + 1}. --as-published keeps the year."
                )
                table.notes.append(Note("date order", detail))
                break
    return result


def _refuse_a_new_year(table: Table, header: str, times: Array, last: int) -> None:
    """Weeks or months that pass a new year, with no year beside them, would be sorted with January first."""
    for order in (slice(None), slice(None, None, -1)):
        own, steps = times[order], np.diff(times[order])
        wraps = (own[:-1] >= last - 1) & (own[1:] <= 2)
        if wraps.any() and (steps[~wraps] >= 0).all() and 2 < own[0] <= own.max() <= last + 1 and len(own) > 2:
            raise KermackError(
                f"line {table.lines[order][wraps.argmax() + 1]}: {header!r} passes a new year, and no column of years "
                "is known. Add one, or name it with --column year=HEADER."
            )
