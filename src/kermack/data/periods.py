"""Weeks, months and quarters of a year, each as the date of its first day."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from kermack.data.options import ReadOptions
from kermack.errors import KermackError

_YEAR = r"(?P<year>1[6-9]\d\d|2[01]\d\d)"
_MARKS = {"week": "w wk week kw cw ew se s", "month": "m", "quarter": "q t", "day": "d"}
_KINDS = {mark: kind for kind, marks in _MARKS.items() for mark in marks.split()}
_MARK = rf"(?P<mark>{'|'.join(_KINDS)})\.?[ -]?"
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_YEAR}[-/_, ]*{_MARK}(?P<number>\d{{1,3}})(?:-(?P<weekday>[1-7]))?",
        rf"{_MARK}(?P<number>\d\d?)[-/_,. ]+{_YEAR}",
        rf"{_YEAR}[-/_](?P<number>\d\d?)",
        rf"(?P<number>\d\d?)[-/]{_YEAR}",
    )
]
_COMPACT = re.compile(rf"{_YEAR}(?P<number>0[1-9]|[1-4]\d|5[0-3])")
_WORDS = {"week": r"week|woche|sema[in]|settiman|(\b|_)(kw|wk)|yrwk", "month": r"month|monat|mois|\bmes"}
_SYSTEMS = {"iso": "ISO weeks, which start on Monday", "mmwr": "MMWR weeks, which start on Sunday"}


class Period(NamedTuple):
    year: int
    number: int
    kind: str | None
    """None for such as 2020-08, which is a week or a month."""
    weekday: int = 1


def read_period(text: str, compact: bool) -> Period | None:
    """``text`` is in lower case. A plain number such as 202008 counts only with ``compact``."""
    for form in (*_FORMS, *[_COMPACT] * compact):
        if match := form.fullmatch(text):
            parts = match.groupdict()
            kind, number = _KINDS.get(parts.get("mark", "")), int(parts["number"])
            if kind or 1 <= number <= 53:
                return Period(int(parts["year"]), number, kind, int(parts.get("weekday") or 1))
    return None


def kind_named_by(header: str) -> str | None:
    named = [kind for kind, words in _WORDS.items() if re.search(words, header, re.IGNORECASE)]
    return named[0] if len(named) == 1 else None


def _week_one(year: int, system: str) -> dt.date:
    """In both systems it is the first week with four days in the year, and so the one that holds 4 January."""
    fourth = dt.date(year, 1, 4)
    return fourth - dt.timedelta((fourth.weekday() + (system == "mmwr")) % 7)


def _first_day(period: Period, kind: str, system: str) -> dt.date | None:
    year, passed = period.year, period.number - 1
    if kind in ("month", "quarter"):
        month = passed * (3 if kind == "quarter" else 1) + 1
        return dt.date(year, month, 1) if 1 <= month <= 12 else None
    first, end = (_week_one(y, system) if kind == "week" else dt.date(y, 1, 1) for y in (year, year + 1))
    day = first + dt.timedelta(passed * (7 if kind == "week" else 1) + period.weekday - 1)
    return day if first <= day < end else None


def first_days(
    periods: Sequence[Period], header: str, options: ReadOptions, quote: Callable[[int], str]
) -> tuple[list[dt.date], list[str]]:
    """The dates, and a remark for each thing that had to be decided. ``quote`` describes a period's cell."""
    remarks, unmarked = [], "month"
    if unsure := [index for index, period in enumerate(periods) if period.kind is None]:
        unmarked, reason = _week_or_month([periods[index] for index in unsure], header, options, quote(unsure[0]))
        if reason:
            other = "month" if unmarked == "week" else "week"
            remarks.append(
                f"{quote(unsure[0])} is taken as a {unmarked}, {reason}. --date-order year-{other} overrides this."
            )
    kinds = [period.kind or unmarked for period in periods]
    days = {name: [_first_day(*pair, name) for pair in zip(periods, kinds, strict=True)] for name in _SYSTEMS}

    def faults(system: str) -> tuple[int, int]:
        """The systems put week 53 in different years, so the wrong one has a week too many or too few."""
        known = sorted(set(filter(None, days[system])))
        return days[system].count(None), sum((b - a).days > 7 for a, b in pairwise(known))

    likely = "mmwr" if re.search("mmwr|cdc|epi", header, re.IGNORECASE) else "iso"
    best = min(_SYSTEMS, key=lambda name: (faults(name), name != likely))
    system = options.weeks or best
    if None in days[system]:
        index = days[system].index(None)
        counted = f", counted in {_SYSTEMS[system]}" * (kinds[index] == "week")
        raise KermackError(
            f"{quote(index)} is no {kinds[index]} of {periods[index].year}{counted}. Correct it, or give dates."
        )
    if "week" in kinds and not options.weeks:
        other = "iso" if system == "mmwr" else "mmwr"
        remarks.append(f"weeks are taken as {_SYSTEMS[system]}, and dated by that day. --weeks {other} overrides this.")
    return list(filter(None, days[system])), remarks


def _week_or_month(periods: list[Period], header: str, options: ReadOptions, example: str) -> tuple[str, str | None]:
    """The kind, and the reason if it is a guess."""
    if options.date_order in ("year-week", "year-month"):
        return options.date_order.removeprefix("year-"), None
    numbers = sorted({period[:2] for period in periods})
    if len(numbers) > 1 and all(number == (year + 1) % 100 for year, number in numbers):
        raise KermackError(
            f"{example} looks like a season that spans two years. Give its first year or day; or, if it is a "
            "month, --date-order year-month."
        )
    if named := kind_named_by(header):
        return named, "as its header says"
    after_december = any(a[1] == 12 and b == (a[0] + 1, 1) for a, b in pairwise(numbers))
    if max(number for _, number in numbers) > 12 and not after_december:
        return "week", "since the numbers pass 12"
    return "month", "since the numbers stop at 12"
