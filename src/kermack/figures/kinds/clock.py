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
from kermack.study.checks import needs
from kermack.study.context import Context
from kermack.study.spec.computed import Simulation, Sweep
from kermack.study.spec.fits import Fit

Values = dict[str, Any]


def _days(values: Values) -> float | None:
    """In one unit of its time, if that is known."""
    if values.get("calendar"):
        return float(values["calendar"]["days"])
    unit = time_unit(values.get("x_label"))
    return DAYS_IN[unit] if unit else None


def _fitted_starts(entry: Any, context: Context) -> list[str]:
    """When the model starts in each dated fit from which one of the figure's runs takes its values."""
    runs = [own for name in entry.uses() if isinstance(own := context.entries.get(name), Simulation | Sweep)]
    read = [name for run in runs for name in needs(run) if isinstance(context.entries.get(name), Fit)]
    return [
        str(
            pd.Timestamp(calendar["origin"])
            - pd.Timedelta(days=calendar["days"] * own.get("lead", {}).get("estimate", 0))
        )
        for own in (context.result(name).values for name in read)
        if (calendar := own.get("calendar"))
    ]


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

    @classmethod
    def of(cls, entry: Any, context: Context) -> "Clock":
        results = [own for name in entry.uses() if "x_label" in (own := context.result(name).values)]
        labels, dates = tuple(own["x_label"] for own in results), getattr(entry, "dates", None)
        days = next(filter(None, map(_days, results)), None)
        origins = [own["calendar"]["origin"] for own in results if own.get("calendar")]
        fitted = _fitted_starts(entry, context) if origins or dates else []
        undated = dates.isoformat() if isinstance(dates, date) else next(iter([*fitted, *origins]), None)
        if dates is True and not undated:
            raise KermackError("nothing in this figure has dates. Give the date of time zero, as in dates: 2020-01-22.")
        if not (results and undated) or dates is False or (getattr(entry, "x_label", None) and not dates):
            return cls(labels, days, None, None)
        origin = (results[0].get("calendar") or {"origin": undated})["origin"]
        return cls(labels, days, Calendar(origin, days or 1.0, bool(getattr(entry, "x_label", None))), undated)

    @property
    def label(self) -> str:
        """For an axis without dates."""
        first, starts = self.labels[0], {own.partition(" since ")[2] for own in self.labels} - {""}
        return f"{first.partition(' since ')[0]} since the start of each" if len(starts) > 1 else first

    def place(self, values: Values, times: Any) -> Floats:
        """A result's times, on this axis."""
        own, offset = _days(values), 0.0
        if self.calendar:
            zero = (values.get("calendar") or {"origin": self.undated})["origin"]
            offset = (pd.Timestamp(zero) - pd.Timestamp(self.calendar.origin)) / pd.Timedelta(days=self.calendar.days)
        return np.asarray(times, dtype=float) * (own / self.days if own and self.days else 1.0) + offset
