"""Cells to dates, with the order of day and month settled from the whole series."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from kermack.arrays import Array
from kermack.data.options import DateOrder
from kermack.errors import KermackError, shorten

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents. Any start of a name will do.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_CLOCK = re.compile(
    r"(?:t|,?\s+(?:at\s+)?|_)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap]\.?m\.?)?"
    r"\s*(?:z|[a-z]{3,4})?\s*(?:[+-]\d\d:?(?:\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_SPREADSHEET_EPOCH = dt.date(1899, 12, 30)
_SERIALS = range(10_000, 80_000)  # 1927 to 2119
_YEAR_FIRST = "year first"


class Reading(NamedTuple):
    """The dates that a cell may mean."""

    spelling: str
    options: dict[str, dt.date]
    """By order: ``day-first`` and ``month-first``, or ``as written`` and ``swapped``."""
    clock: float = 0.0
    """The time of day, as a share of a day."""


def _date(year: int, month: int, day: int) -> dt.date | None:
    with suppress(ValueError, OverflowError):
        return dt.date(year + (0 if year >= 100 else 2000 if year < 69 else 1900), month, day)
    return None


def _month(word: str) -> int | None:
    found = [n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return found[0] if len(found) == 1 and len(word) >= 3 else None


@lru_cache(maxsize=65536)
def read_date(cell: str, serials: bool = False) -> Reading | None:
    """None if the cell is no date. Plain numbers count only with ``serials``."""
    if len(cell) > 60:
        return None
    text = "".join(c for c in unicodedata.normalize("NFKD", cell) if not unicodedata.combining(c))
    text, clock = _WEEKDAY.sub("", text.strip().lower().removeprefix("'")), 0.0
    if time := _CLOCK.search(text):
        hour = int(time[1]) % 12 + 12 * (time[4][0] == "p") if time[4] else int(time[1])
        clock = (hour + int(time[2]) / 60 + float((time[3] or "0").replace(",", ".")) / 3600) / 24
        text = text[: time.start()]
    spelling, options = "certain", {}
    if match := re.fullmatch(r"(\d{4})\s?[-/.年 ]\s?(\d\d?)\s?[-/.月 ]\s?(\d\d?)[日.]?", text):
        year, month, day = map(int, match.groups())
        spelling, options = _YEAR_FIRST, {"as written": _date(year, month, day)}
        options["swapped"] = options["as written"] and _date(year, day, month)
    elif match := re.fullmatch(r"x?(\d\d?)\s?([-/. ])\s?(\d\d?)\s?\2\s?(\d{4}|\d\d)\.?", text):
        first, second, year = int(match[1]), int(match[3]), int(match[4])
        spelling = f"{match[2]}{len(match[4])}"
        options = {"day-first": _date(year, second, first), "month-first": _date(year, first, second)}
    elif match := re.fullmatch(r"(\d{4})-?w(\d\d)", text):
        with suppress(ValueError):
            options = {"as written": dt.date.fromisocalendar(int(match[1]), int(match[2]), 1)}
    elif match := re.fullmatch(r"(\d{4})[-/](\d\d)", text):
        options = {"as written": _date(int(match[1]), int(match[2]), 1)}
    elif re.fullmatch(r"\d+([.,]\d+)?", text):
        if serials:
            day_and_clock = _from_number(float(text.replace(",", ".")))
            options, clock = {"as written": day_and_clock[0]}, day_and_clock[1]
    else:
        options = {"as written": _with_month_name(text)}
    valid = {order: date for order, date in options.items() if date}
    return Reading(spelling, valid, clock) if valid else None


def _from_number(number: float) -> tuple[dt.date | None, float]:
    if number < 1e14 and int(number) in _SERIALS:
        return _SPREADSHEET_EPOCH + dt.timedelta(int(number)), number % 1
    if 1e7 <= number < 3e7 and number.is_integer():
        return _date(int(number) // 10_000, int(number) // 100 % 100, int(number) % 100), 0.0
    seconds = number / 1000 if number > 1e11 else number
    if 1e8 < seconds < 5e9:  # Unix time
        return dt.date(1970, 1, 1) + dt.timedelta(seconds // 86_400), seconds % 86_400 / 86_400
    return None, 0.0


def _with_month_name(text: str) -> dt.date | None:
    text = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b", "", text)
    words, numbers = re.findall(r"[^\W\d_]+", text), re.findall(r"\d+", text)
    if len(words) != 1 or not (month := _month(words[0])):
        return None
    if len(numbers) == 1 and len(numbers[0]) == 4:
        return _date(int(numbers[0]), month, 1)
    if len(numbers) != 2:
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _date(int(year), month, int(day)) if len(year) in (2, 4) else None


def parse_dates(cells: Array, order: DateOrder | None, place: Callable[[int], str]) -> tuple[Array, str | None]:
    """The moments as datetime64, and a remark if the order of day and month had to be inferred."""
    codes, distinct = pd.factorize(cells)

    def quote(index: int) -> str:
        return f"{place(int((codes == index).argmax()))}: {shorten(distinct[index].strip())!r}"

    readings = []
    for index, cell in enumerate(distinct):
        if not (reading := read_date(cell, True)):
            raise KermackError(f"{quote(index)} is not a date. Write it with its year, as in 2020-03-31.")
        readings.append(reading)
    choices: dict[str, list[str]] = {}
    decided_by: dict[str, int] = {}
    for index, (spelling, options, _) in enumerate(readings):
        allowed = choices.setdefault(spelling, [order] if order and spelling[-1].isdigit() else list(options))
        remaining = [option for option in allowed if option in options]
        if not remaining:
            other = f"{quote(decided_by[spelling])} is {allowed[0]}" if not order else f"you asked for {order}"
            raise KermackError(f"{quote(index)} is {next(iter(options))}, but {other}. Write all dates alike.")
        if len(options) == 1:
            decided_by.setdefault(spelling, index)
        choices[spelling] = remaining
    # A spreadsheet in another locale swaps the dates that it can, and leaves the rest as text. Only in
    # such a mixture can a year-first date be wrong.
    if _YEAR_FIRST in choices and not any(spelling[-1].isdigit() for spelling in choices):
        choices[_YEAR_FIRST] = ["as written"]
    chosen = _choose(readings, choices)
    if chosen is None:
        unsure = next(i for i, r in enumerate(readings) if len({r.options[o] for o in choices[r.spelling]}) > 1)
        raise KermackError(
            f"{quote(unsure)} is ambiguous: day and month could be in either order, and the other dates do not "
            "settle it. Give --date-order day-first or --date-order month-first."
        )
    days = np.array([reading.options[chosen[reading.spelling]] for reading in readings], dtype="datetime64[s]")
    moments = days + np.round([86_400 * reading.clock for reading in readings]).astype("timedelta64[s]")
    inferred = [
        f"read dates such as {distinct[[r.spelling for r in readings].index(spelling)].strip()!r} as {option}"
        for spelling, option in chosen.items()
        if len(choices[spelling]) > 1 and option != "as written"
    ]
    return moments[codes], ("; ".join(inferred) + ", since that gives an orderly series." if inferred else None)


def _choose(readings: list[Reading], choices: dict[str, list[str]]) -> dict[str, str] | None:
    """The order for each spelling that makes the most orderly series, or None if there is a tie."""
    series: dict[tuple[dt.date, ...], dict[str, str]] = {}
    for picks in product(*choices.values()):
        chosen = dict(zip(choices, picks, strict=True))
        series.setdefault(tuple(reading.options[chosen[reading.spelling]] for reading in readings), chosen)
    scores = {dates: _orderliness(dates) for dates in series}
    best = [chosen for dates, chosen in series.items() if scores[dates] == max(scores.values())]
    if len(best) > 1:
        best = [chosen for chosen in best if "swapped" not in chosen.values()]
        certain = {options[0] for options in choices.values() if len(options) == 1} - {"as written"}
        best = [c for c in best if len(best) == 1 or set(c.values()) - {"as written"} == certain]
    return best[0] if len(best) == 1 else None


def _orderliness(dates: tuple[dt.date, ...]) -> tuple[bool, bool]:
    """Whether the dates are evenly spaced, in days or in months; and whether they are in order."""
    distinct = list(dict.fromkeys(dates))
    ordered = sorted(distinct)
    days = {later - earlier for earlier, later in pairwise(ordered)}
    months = {12 * (b.year - a.year) + b.month - a.month for a, b in pairwise(ordered)}
    monthly = len(months) == 1 and len({date.day for date in ordered}) == 1
    # Days in a row, read the other way, are always monthly. Beyond a week of them, that is a fair rival only if
    # it falls on the first of each month.
    even = len(days) <= 1 or (monthly and (ordered[0].day == 1 or len(ordered) <= 7 or months != {1}))
    return even or len(ordered) < 3, distinct in (ordered, ordered[::-1])
