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
from kermack.data.options import ReadOptions
from kermack.data.periods import Period, first_days, read_period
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
_SHORT_MONTH = "month and short year"
_YEAR_FIRST_ORDERS = {"year-month-day": "as written", "year-day-month": "swapped"}
_SUSPECT_FROM = 2040  # a year of two digits that comes out this late may be one of the last century


class Reading(NamedTuple):
    """The dates that a cell may mean."""

    spelling: str
    options: dict[str, dt.date]
    """By order: ``day-first`` and ``month-first``, or ``as written`` and ``swapped``."""
    clock: float = 0.0
    """The time of day, as a share of a day."""
    period: Period | None = None
    """In place of ``options``, for a week, a month or a quarter."""
    reversed: dt.date | None = None
    """For such as 20-03-01: the date if the year comes first."""


def _date(year: int, month: int, day: int) -> dt.date | None:
    with suppress(ValueError, OverflowError):
        return dt.date(year + (0 if year >= 100 else 2000 if year < 69 else 1900), month, day)
    return None


def month_number(word: str) -> int | None:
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
    spelling, options, backwards = "certain", {}, None
    if period := read_period(text, serials):
        return Reading("period", {}, period=period)
    if named := _named_month(text):
        return named
    if match := re.fullmatch(r"(\d{4})\s?[-/.年 ]\s?(\d\d?)\s?[-/.月 ]\s?(\d\d?)[日.]?", text):
        year, month, day = map(int, match.groups())
        spelling, options = _YEAR_FIRST, {"as written": _date(year, month, day), "swapped": _date(year, day, month)}
    elif match := re.fullmatch(r"x?(\d\d?)\s?([-/. ])\s?(\d\d?)\s?\2\s?(\d{4}|\d\d)\.?", text):
        first, second, year = int(match[1]), int(match[3]), int(match[4])
        spelling = f"{match[2]}{len(match[4])}"
        options = {"day-first": _date(year, second, first), "month-first": _date(year, first, second)}
        backwards = _date(first, second, year) if len(match[1]) == len(match[4]) == 2 else None
    elif re.fullmatch(r"\d+([.,]\d+)?", text):
        if serials:
            day_and_clock = _from_number(float(text.replace(",", ".")))
            options, clock = {"as written": day_and_clock[0]}, day_and_clock[1]
    else:
        options = {"as written": _with_month_name(text)}
    valid = {order: date for order, date in options.items() if date}
    return Reading(spelling, valid, clock, reversed=backwards) if valid else None


def _named_month(text: str) -> Reading | None:
    """Such as March 2020, 2020-Mar or Mar-20."""
    words, numbers = re.findall(r"[^\W\d_]+", re.sub(r"\b(of|de)\b", "", text)), re.findall(r"\d+", text)
    if len(words) != 1 or len(numbers) != 1 or not (month := month_number(words[0])):
        return None
    short = bool(re.fullmatch(r"[^\W\d_]+\.?(?:[-/]| ?['’])\d\d", text))
    first = _date(int(numbers[0]), month, 1) if short or len(numbers[0]) == 4 else None
    return (
        Reading(_SHORT_MONTH if short else "period", {}, period=Period(first.year, month, "month")) if first else None
    )


def _require_months(readings: list[Reading], quote: Callable[[int], str]) -> list[str]:
    """Mar-20 could be a day without its year. Then the number changes from row to row, and the month does not."""
    short = {i: r.period for i, r in enumerate(readings) if r.period and r.spelling == _SHORT_MONTH}
    if not short:
        return []
    index, months = next(iter(short)), sorted(12 * period.year + period.number for period in short.values())
    if len(months) < 2 or np.median(np.diff(months)) > 6:
        raise KermackError(f"{quote(index)} is not a date. Write it with its year, as in 2020-03-31.")
    return [f"{quote(index)} is read as a month of {short[index].year}. For another century, write the years in full."]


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
    if len(words) != 1 or not (month := month_number(words[0])):
        return None
    if len(numbers) != 2:
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _date(int(year), month, int(day)) if len(year) in (2, 4) else None


def parse_dates(
    cells: Array, header: str, options: ReadOptions, place: Callable[[int], str]
) -> tuple[Array, list[str]]:
    """The moments as datetime64, and a remark for each thing that had to be inferred."""
    codes, distinct = pd.factorize(cells)

    def quote(index: int) -> str:
        return f"{place(int((codes == index).argmax()))}: {shorten(distinct[index].strip())!r}"

    readings, remarks = [], list[str]()
    for index, cell in enumerate(distinct):
        if not (reading := read_date(cell, True)):
            raise KermackError(f"{quote(index)} is not a date. Write it with its year, as in 2020-03-31.")
        if options.date_order == "year-month-day" and reading.reversed:
            reading = Reading("certain", {"as written": reading.reversed}, reading.clock)
        readings.append(reading)
    if periods := {index: reading.period for index, reading in enumerate(readings) if reading.period}:
        indices = list(periods)
        starts, remarks = first_days(list(periods.values()), header, options, lambda i: quote(indices[i]))
        remarks += _require_months(readings, quote)
        for index, start in zip(indices, starts, strict=True):
            readings[index] = Reading("certain", {"as written": start})
    if options.date_order in _YEAR_FIRST_ORDERS or not any(reading.spelling[-1].isdigit() for reading in readings):
        remarks += _settle_year_first(readings, options.date_order, quote)
    order = options.date_order if options.date_order in ("day-first", "month-first") else None
    dates, inferred = _settle_day_and_month(readings, order, distinct, quote)
    remarks += inferred + _doubts_of_short_years(readings, dates, options.date_order, quote)
    clocks = np.round([86_400 * reading.clock for reading in readings]).astype("timedelta64[s]")
    return (np.array(dates, dtype="datetime64[s]") + clocks)[codes], remarks


def _settle_year_first(readings: list[Reading], order: str | None, quote: Callable[[int], str]) -> list[str]:
    """Leave each year-first reading one date. They run year-month-day unless some cannot, and the rest agree."""
    own = {index: reading.options for index, reading in enumerate(readings) if reading.spelling == _YEAR_FIRST}
    written, swapped = (
        tuple(dates[way] for dates in own.values() if way in dates) for way in ("as written", "swapped")
    )
    way, remarks = _YEAR_FIRST_ORDERS.get(order or ""), []
    if way is None and len(swapped) == len(own) > 1:
        even = _orderliness(swapped)[0]
        impossible = [index for index, dates in own.items() if "as written" not in dates]
        if impossible and (len(impossible) > 1 or (even and len(own) > 2)):
            way = "swapped"
            remarks = [f"{quote(impossible[0])} can only be year-day-month, so all are. --date-order overrides this."]
        elif not impossible and len(own) > 2 and even and {date.day for date in written} != {1} and written != swapped:
            remarks = [f"{quote(next(iter(own)))} is read as year-month-day. --date-order year-day-month fits too."]
    for index, dates in own.items():
        if (way := way or "as written") not in dates:
            hint = " If all dates run year-day-month, give --date-order year-day-month." * (order is None)
            raise KermackError(f"{quote(index)} is not a date, read as {order or 'year-month-day'}.{hint}")
        readings[index] = Reading("certain", {"as written": dates[way]}, readings[index].clock)
    return remarks


def _doubts_of_short_years(
    readings: list[Reading], dates: list[dt.date], order: str | None, quote: Callable[[int], str]
) -> list[str]:
    short = [index for index, reading in enumerate(readings) if reading.spelling.endswith("2")]
    remarks, backwards = [], [date for reading in readings if (date := reading.reversed)]
    unsure = not order and len(backwards) == len(dates) and not {date.day for date in dates} <= {1, 30, 31}
    if unsure and max(backwards) - min(backwards) < (max(dates) - min(dates)) / 10:
        raise KermackError(
            f"{quote(0)} is ambiguous: the year could come first or last. Give --date-order year-month-day, "
            "day-first or month-first."
        )
    if late := [index for index in short if dates[index].year >= _SUSPECT_FROM]:
        remarks.append(f"{quote(late[0])} is read as {dates[late[0]]}. For another century, write the years in full.")
    return remarks


def _settle_day_and_month(
    readings: list[Reading], order: str | None, cells: Array, quote: Callable[[int], str]
) -> tuple[list[dt.date], list[str]]:
    """A spreadsheet in another locale swaps the dates that it can, and leaves the rest as text. So in a mixture of
    spellings, year-first dates are in doubt too."""
    choices: dict[str, list[str]] = {}
    decided_by: dict[str, int] = {}
    for index, (spelling, options, *_) in enumerate(readings):
        allowed = choices.setdefault(spelling, [order] if order and spelling[-1].isdigit() else list(options))
        remaining = [option for option in allowed if option in options]
        if not remaining:
            other = f"{quote(decided_by[spelling])} is {allowed[0]}" if not order else f"you asked for {order}"
            raise KermackError(f"{quote(index)} is {next(iter(options))}, but {other}. Write all dates alike.")
        if len(options) == 1:
            decided_by.setdefault(spelling, index)
        choices[spelling] = remaining
    chosen = _choose(readings, choices)
    if chosen is None:
        unsure = next(i for i, r in enumerate(readings) if len({r.options[o] for o in choices[r.spelling]}) > 1)
        raise KermackError(
            f"{quote(unsure)} is ambiguous: day and month could be in either order, and the other dates do not "
            "settle it. Give --date-order day-first or --date-order month-first."
        )
    remarks = [
        f"read dates such as {cells[[r.spelling for r in readings].index(spelling)].strip()!r} as {option}, since "
        "that gives an orderly series. --date-order overrides this."
        for spelling, option in chosen.items()
        if (len(choices[spelling]) > 1 or option == "swapped") and option != "as written"
    ]
    return [reading.options[chosen[reading.spelling]] for reading in readings], remarks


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
