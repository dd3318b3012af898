"""A table of either layout to long records: a moment, a place, and values."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from kermack.arrays import Array
from kermack.data import roles
from kermack.data.clock import Clock, find_clock, holds_years, named_period, period_of, read_moments, which_date
from kermack.data.dates import read_date
from kermack.data.linelist import counts_of_one, is_line_list
from kermack.data.numbers import MISSING, is_number
from kermack.data.options import Note
from kermack.data.reshape import from_kinds, from_month_grid
from kermack.data.table import Table
from kermack.data.timeofday import find_time_of_day, hours_of_day, on_one_clock, refuse_fractions, zones
from kermack.data.units import time_unit
from kermack.errors import KermackError, listing, unknown
from kermack.files.output import unguard_text

_FILE_WORDS = {"confirmed": "confirm|case", "deaths": "death|dead|fatal", "recovered": "recover"}
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\u200b\u2060\ufeff]")


@dataclass(frozen=True)
class Records:
    name: str
    frame: pd.DataFrame
    """``when`` (datetime64 or a number), ``region``, ``subregion``, ``line``, and the counts by role."""
    headers: dict[str, str]
    """The header, or the file, from which each count came."""
    table: Table | None = None
    """For the long layout: its rows are those of ``frame``."""
    others: tuple[str, ...] = ()
    """The headers that have no role in placing a row."""
    unit: str | None = None
    """That of a numeric time, if its header names one."""
    line_list: bool = False
    """Whether each row is one case."""
    period: str | None = None
    """The weeks, months, quarters or years that the rows name. Each is dated by its first day."""
    zone: float | None = None
    """The minutes by which ``when`` is ahead of UTC, if that is known."""

    @property
    def dated(self) -> bool:
        return bool(self.frame["when"].dtype.kind == "M")

    def told_apart_by(self) -> str | None:
        """The column that tells most rows of one place and time apart, such as a site or an age group."""
        key = self.frame[["region", "subregion", "when"]]
        repeated = key.duplicated().sum()
        for header in self.others if self.table and repeated else ():
            assert self.table is not None
            labels = self.table.column(header)[self.frame.index]
            few = len(set(labels)) <= 2 * key.value_counts().max() and header not in self.headers.values()
            if few and key.assign(label=labels).duplicated().sum() <= repeated / 10 and repeated > len(key) / 4:
                return header
        return None


def to_records(table: Table, shared: bool, cases: bool = False) -> Records:
    """``shared`` says that other files are read with this one. For ``cases``, a year is a date and not a number."""
    for role in table.options.columns:
        if role not in roles.ROLES:
            raise unknown("role", role, roles.ROLES)
    days = [header for header in table.headers if read_date(header, True)]
    if len(days) >= 2 and len(days) >= len(table.headers) - 15:
        return _wide(table, days)
    table, stated = from_month_grid(table), {}
    for role, header in table.options.columns.items():
        try:
            stated[role] = roles.find_header(header, table.headers)
        except KermackError:
            if not (shared and role in roles.COUNTS):
                raise
    return _long(table, stated, cases)


def _names(table: Table, header: str) -> Array:
    """Tidy names. Spellings that differ only in case, width or a final stop are one name."""
    codes, distinct = pd.factorize(table.column(header))
    tidy = [unguard_text(" ".join(_INVISIBLE.sub("", cell).split())) for cell in distinct]
    uses: Counter[str] = Counter()
    for name, count in zip(tidy, np.bincount(codes), strict=True):
        uses[name] += int(count)
    usual: dict[str, str] = {}
    meant = {}
    for name, _ in uses.most_common():
        key = name if table.options.as_published else unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        meant[name] = usual.setdefault(key, name)
        if meant[name] != name:
            detail = f"{name!r} is taken to be {meant[name]!r}. --as-published keeps them apart."
            table.notes.append(Note("name merged", detail, meant[name]))
    return np.array([meant[name] for name in tidy], dtype=object)[codes]


def _place_headers(headers: list[str], stated: dict[str, str]) -> list[str]:
    """The region's header, then those of its parts."""
    free = [header for header in headers if header not in stated.values()]
    found = [stated["region"]] if "region" in stated else roles.candidates("region", free)[:1]
    found += [stated["subregion"]] if "subregion" in stated else []
    found += [header for header in roles.candidates("subregion", free) if header not in found]
    return found


def _places(table: Table, headers: list[str], unnamed: str | None = None) -> dict[str, Array]:
    """``unnamed`` is the region of rows that have none, where others do. Without it, they are refused."""
    blank = np.full(len(table.cells), "", dtype=object)
    region, *parts = [_names(table, header) for header in headers] or [blank]
    if (region == "").any() and (region != "").any():
        problem = f"line {table.lines[(region == '').argmax()]}: the column {headers[0]!r} is empty"
        if unnamed is None:
            raise KermackError(f"{problem}. Name the region, or remove the row.")
        table.notes.append(Note("missing values", f"{problem}; such rows count under {unnamed!r}."))
        region = np.where(region == "", unnamed, region)
    subregion = parts[0] if parts else blank
    for part in parts[1:]:
        subregion = np.where(part == "", subregion, subregion + " / " + part)
    return {"region": region, "subregion": subregion, "line": table.lines}


def _wide(table: Table, days: list[str]) -> Records:
    stated = {role: header for role, header in table.options.columns.items() if role in ("region", "subregion")}
    labels = [header for header in table.headers if header not in set(days)]
    stated = {role: roles.find_header(header, labels) for role, header in stated.items()}
    inner = table.headers[table.headers.index(days[0]) : table.headers.index(days[-1])]
    if stray := [header for header in labels if header in inner]:
        raise KermackError(f"line {table.header_line}: {stray[0]!r} stands among the dates but is not one.")
    named = [role for role in roles.COUNTS if table.options.columns.get(role, "\0").lower() in table.name.lower()]
    told, named = (
        named,
        named or [role for role, words in _FILE_WORDS.items() if re.search(words, table.name, re.IGNORECASE)],
    )
    role = named[-1] if named else "confirmed"
    if not told and len(named) != 1:
        detail = (
            f"{table.name} does not say {'clearly ' * bool(named)}what it counts; taken as {role}. "
            f"For another count, give the file's name, as in --column deaths={table.name}."
        )
        table.notes.append(Note("column", detail))
    if len(labels) > 1 and not _place_headers(labels, stated):
        detail = f"the column {labels[0]!r} is taken as the region. --column region=HEADER names another."
        table.notes.append(Note("column", detail))
    headers = _place_headers(labels, stated) or labels[:1]
    table = table.without_totals(headers[0]) if headers else table
    frame = pd.DataFrame({key: np.repeat(column, len(days)) for key, column in _places(table, headers).items()})
    dates = table.header_dates(days)
    frame["when"] = np.tile(dates, len(table.cells))
    frame[role] = table.numbers(days, counts=True).ravel()
    return Records(table.name, frame, {role: table.name}, period=period_of(days, dates))


def _long(table: Table, stated: dict[str, str], cases: bool) -> Records:
    clock = find_clock(table, stated)
    for header in clock.headers:
        table = table.without_totals(header)
    if cases and holds_years(table, clock):
        clock = Clock(clock.headers, True, ("year",))
    places = _place_headers([header for header in table.headers if header not in clock.headers], stated)
    places = [h for h in places if h in stated.values() or not all(map(is_number, table.column(h)[:50]))]
    if clock.dated and table.options.counts != "rows":
        table = from_kinds(table, [*clock.headers, *places])
    if is_line_list(table, clock, places):
        return _cases(table, clock, places)
    when, unit = read_moments(table, clock), None if clock.dated else time_unit(clock.headers[0])
    period = named_period(table, clock, when)
    hour = find_time_of_day(table, clock.headers, stated) if clock.dated or unit == "days" else None
    others = tuple(header for header in table.headers if header not in (*clock.headers, *places, hour))
    found = {role: header for role, header in stated.items() if role in roles.COUNTS}
    found = _count_headers(table, others, stated) if clock.dated else found
    zone = None
    if clock.dated and len(clock.headers) == 1 and not found:  # case counts keep their date as written
        refuse_fractions(cells := table.column(clock.headers[0]), when, clock.headers[0])
        when, zone = on_one_clock(when, zones(cells))
    if hour:
        hours = hours_of_day(table, hour, required=not found)
        when = when + (np.round(3600 * hours).astype("timedelta64[s]") if clock.dated else hours / 24)
    frame = pd.DataFrame(_places(table, places)).assign(when=when)
    if found and clock.dated:
        frame[list(found)] = table.numbers(list(found.values()), counts=True)
    return Records(table.name, frame, found, table, others, unit, period=period, zone=zone)


def _count_headers(table: Table, headers: tuple[str, ...], stated: dict[str, str]) -> dict[str, str]:
    found = {role: header for role, header in stated.items() if role in roles.COUNTS}
    free = {h: (roles.likely_role(h) or ("",))[0] for h in headers if h not in found.values()}
    chosen = roles.count_columns([header for header, role in free.items() if role not in found])
    for role, header in chosen.items():
        if rivals := [other for other in free if free[other] == role and other != header]:
            detail = f"read from {header!r}, not {listing(map(repr, rivals))}. --column {role}=HEADER overrides this."
            table.notes.append(Note("column", detail, column=role))
        elif not roles.count_role(header):
            detail = f"read from {header!r}. --column {role}=HEADER names another."
            table.notes.append(Note("column", detail, column=role))
    return chosen | found


def _cases(table: Table, clock: Clock, places: list[str]) -> Records:
    if not clock.dated:
        raise KermackError("a line list needs dates; name their column with --column date=HEADER.")
    if clock.rivals:  # onset, report and admission give different curves
        raise which_date([*clock.headers, *clock.rivals])
    dated = np.array([not MISSING.fullmatch(cell.strip()) for cell in table.column(clock.headers[-1])])
    if not dated.all():
        detail = (
            f"{(~dated).sum():,} case(s) have no {clock.headers[-1]!r}, the first on line {table.lines[~dated][0]}."
        )
        table.notes.append(Note("row left out", detail))
    table = table.only(dated)
    ones = tuple(counts_of_one(table))
    if ones and table.options.counts != "rows":
        detail = (
            f"{ones[0]!r} is 1 in every row and dates repeat, so each row is counted as one confirmed case. "
            "--duplicates largest counts each date once."
        )
        table.notes.append(Note("line list", detail))
    elif table.options.counts != "rows":
        detail = (
            f"{table.name} has no column of counts, so each row is counted as one confirmed case on its "
            f"{clock.headers[-1]!r}. --column confirmed=HEADER names a column of counts."
        )
        table.notes.append(Note("line list", detail))
    frame = pd.DataFrame(_places(table, places, "unknown")).assign(when=read_moments(table, clock), confirmed=1.0)
    period = named_period(table, clock, frame["when"].to_numpy())
    return Records(table.name, frame, {"confirmed": table.name}, others=ones, line_list=True, period=period)
