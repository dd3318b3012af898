"""A table of either layout to long records: a moment, a place, and values."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from kermack.arrays import Array
from kermack.data import roles
from kermack.data.dates import read_date
from kermack.data.numbers import is_number
from kermack.data.options import Note
from kermack.data.table import Table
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

    @property
    def dated(self) -> bool:
        return bool(self.frame["when"].dtype.kind == "M")


def to_records(table: Table, shared: bool) -> Records:
    """``shared`` says that other files are read with this one."""
    for role in table.options.columns:
        if role not in roles.ROLES:
            raise unknown("role", role, roles.ROLES)
    days = [header for header in table.headers if read_date(header, True)]
    if len(days) >= 2 and len(days) >= len(table.headers) - 15:
        return _wide(table, days)
    stated = {}
    for role, header in table.options.columns.items():
        try:
            stated[role] = roles.find_header(header, table.headers)
        except KermackError:
            if not (shared and role in roles.COUNTS):
                raise
    return _long(table, stated)


def _names(cells: Array, notes: list[Note]) -> Array:
    """Tidy names. Spellings that differ only in case, width or a final stop are one name."""
    codes, distinct = pd.factorize(cells)
    tidy = [unguard_text(" ".join(_INVISIBLE.sub("", cell).split())) for cell in distinct]
    uses: Counter[str] = Counter()
    for name, count in zip(tidy, np.bincount(codes), strict=True):
        uses[name] += int(count)
    usual: dict[str, str] = {}
    meant = {}
    for name, _ in uses.most_common():
        meant[name] = usual.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if meant[name] != name:
            notes.append(Note("name merged", f"{name!r} is taken to be {meant[name]!r}.", meant[name]))
    return np.array([meant[name] for name in tidy], dtype=object)[codes]


def _place_headers(headers: list[str], stated: dict[str, str]) -> list[str]:
    """The region's header, then those of its parts."""
    free = [header for header in headers if header not in stated.values()]
    found = [stated["region"]] if "region" in stated else roles.candidates("region", free)[:1]
    found += [stated["subregion"]] if "subregion" in stated else []
    found += [header for header in roles.candidates("subregion", free) if header not in found]
    return found


def _places(table: Table, headers: list[str]) -> dict[str, Array]:
    blank = np.full(len(table.cells), "", dtype=object)
    region, *parts = [_names(table.column(header), table.notes) for header in headers] or [blank]
    if (region == "").any() and (region != "").any():
        line = table.lines[(region == "").argmax()]
        raise KermackError(f"line {line}: the column {headers[0]!r} is empty. Name the region, or remove the row.")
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
    named = named or [role for role, words in _FILE_WORDS.items() if re.search(words, table.name, re.IGNORECASE)]
    role = named[-1] if named else "confirmed"
    if not named:
        table.notes.append(
            Note(
                "column",
                f"{table.name} does not say what it counts; taken as confirmed cases. "
                f"For another count, give the file's name, as in --column deaths={table.name}.",
            )
        )
    headers = _place_headers(labels, stated) or labels[:1]
    table = table.without_totals(headers[0]) if headers else table
    frame = pd.DataFrame({key: np.repeat(column, len(days)) for key, column in _places(table, headers).items()})
    frame["when"] = np.tile(table.header_dates(days), len(table.cells))
    frame[role] = table.numbers(days, counts=True).ravel()
    return Records(table.name, frame, {role: table.name})


def _time_header(table: Table, stated: dict[str, str]) -> tuple[str, bool]:
    """The column that orders the rows, and whether it holds dates."""

    def share(header: str, test: Callable[[str], object]) -> float:
        sample = [cell for cell in table.column(header)[:200] if cell.strip()]
        return sum(bool(test(cell)) for cell in sample) / max(len(sample), 1)

    def holds_dates(header: str) -> bool:
        # Only under a header that says 'date' is 43852 a date rather than a time.
        serials = header == stated.get("date") or bool(re.search("dat|fecha|stamp", roles.fold(header)))
        return share(header, lambda cell: read_date(cell, serials)) > 0.5

    if header := stated.get("time") or stated.get("date"):
        return header, holds_dates(header) or share(header, is_number) <= 0.5
    free = [header for header in table.headers if header not in stated.values()]
    for header in roles.candidates("date", free):
        if holds_dates(header):
            return header, True
    dated = [header for header in free if holds_dates(header)]
    if len(dated) == 1:
        return dated[0], True
    if dated:
        raise KermackError(f"several columns hold dates: {listing(dated)}. Choose with --column date=HEADER.")
    timed = [h for h in roles.candidates("time", free) + roles.candidates("date", free) if share(h, is_number) > 0.5]
    if len(set(timed)) > 1:
        raise KermackError(f"several columns could be the time: {listing(timed)}. Choose with --column time=HEADER.")
    if timed:
        return timed[0], False
    if named := roles.candidates("date", free):
        return named[0], True  # reading it names the cell at fault
    if free and share(free[0], is_number) > 0.9 and not roles.count_role(free[0]):
        table.notes.append(Note("column", f"the first column, {free[0]!r}, is taken as the time."))
        return free[0], False
    raise KermackError(
        f"no column of dates or times among {listing(table.headers)}. Name it with --column date=HEADER."
    )


def _long(table: Table, stated: dict[str, str]) -> Records:
    time, dated = _time_header(table, stated)
    table = table.without_totals(time)
    places = _place_headers(table.headers, stated | {"date": time})
    places = [h for h in places if h in stated.values() or not all(map(is_number, table.column(h)[:50]))]
    frame = pd.DataFrame(_places(table, places))
    frame["when"] = table.dates(time) if dated else table.numbers([time], counts=False)[:, 0]
    if frame["when"].isna().any():
        line = table.lines[frame["when"].isna().argmax()]
        raise KermackError(f"line {line}: the column {time!r} is empty. Fill it in, or remove the row.")
    others = tuple(header for header in table.headers if header != time and header not in places)
    found = {role: header for role, header in stated.items() if role in roles.COUNTS}
    if dated:
        free = [h for h in others if h not in found.values() and (roles.count_role(h) or ("",))[0] not in found]
        found = roles.count_columns(free) | found
        if found:
            frame[list(found)] = table.numbers(list(found.values()), counts=True)
    return Records(table.name, frame, found, table, others, None if dated else time_unit(time))
