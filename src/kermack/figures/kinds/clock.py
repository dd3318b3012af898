"""One time axis for all that a figure shows, whatever the unit and time zero of each result."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from kermack.arrays import Floats
from kermack.data.units import DAYS_IN, time_unit
from kermack.errors import KermackError
from kermack.figures.figure import Calendar
from kermack.study.context import Context

Values = dict[str, Any]


def unit_on(label: str) -> str | None:
    """The unit that an axis' label names, whatever it counts from."""
    return time_unit(label.partition(" since ")[0])


def _days(values: Values) -> float | None:
    """In one unit of its time, if that is known."""
    if values.get("calendar"):
        return float(values["calendar"]["days"])
    unit = values.get("as_fitted", {}).get("unit") or unit_on(values.get("x_label", ""))
    return DAYS_IN[unit] if unit else None


def _first_day(values: Values, stated: bool = False) -> str | None:
    """The date of its time zero: its own; or that of the fit whose values it takes, unless the figure states one."""
    if values.get("calendar"):
        return str(values["calendar"]["origin"])
    return None if stated else values.get("as_fitted", {}).get("date")


@dataclass(frozen=True)
class Clock:
    """In the first result's unit, and from its time zero."""

    labels: tuple[str, ...]
    """Each result's own name for its time."""
    days: float | None
    calendar: Calendar | None
    """None if each result counts from its own start."""
    undated: str | None
    """The time zero of those that have no date of their own."""
    names: tuple[str, ...] = ()
    """The entries that the figure shows, if a run is to be lined up with its fit's data among them."""
    stated: bool = False
    """Whether the figure itself gives ``undated``, which then holds for runs from fits too."""

    @classmethod
    def of(cls, entry: Any, context: Context) -> "Clock":
        results = [own for name in entry.uses() if "x_label" in (own := context.result(name).values)]
        labels, dates = tuple(own["x_label"] for own in results), getattr(entry, "dates", None)
        days = next(filter(None, map(_days, results)), None)
        calendars = [own["calendar"] for own in results if own.get("calendar")]
        labelled = bool(getattr(entry, "x_label", None))
        origins = [own["origin"] for own in calendars] + [own for own in map(_first_day, results) if own and dates]
        undated = dates.isoformat() if isinstance(dates, date) else next(iter(origins), None)
        if dates is True and not undated:
            raise KermackError("nothing in this figure has dates. Give the date of time zero, as in dates: 2020-01-22.")
        if not (results and undated) or dates is False or (labelled and not dates):
            return cls(labels, days, None, None, () if dates is False else tuple(entry.uses()))
        stated = isinstance(dates, date)
        origin = _first_day(results[0], stated) or undated
        zone = calendars[0].get("zone", 0) if calendars else 0
        return cls(labels, days, Calendar(origin, days or 1.0, labelled, zone), undated, stated=stated)

    @property
    def label(self) -> str:
        """For an axis without dates."""
        first, starts = self.labels[0], {own.partition(" since ")[2] for own in self.labels} - {""}
        return f"{first.partition(' since ')[0]} since the start of each" if len(starts) > 1 else first

    def place(self, values: Values, times: Any) -> Floats:
        """A result's times, on this axis."""
        own, offset = _days(values), 0.0
        if self.calendar:
            zero = _first_day(values, self.stated) or self.undated
            offset = (pd.Timestamp(zero) - pd.Timestamp(self.calendar.origin)) / pd.Timedelta(days=self.calendar.days)
        after = fitted.get("after", 0.0) if (fitted := values.get("as_fitted", {})).get("data") in self.names else 0.0
        return (np.asarray(times, dtype=float) + after) * (own / self.days if own and self.days else 1.0) + offset
