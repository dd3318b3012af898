"""The stretch of time that each row's count covers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from kermack.arrays import Floats
from kermack.data import roles
from kermack.data.cases import CLEAN_COLUMNS, NEW_COLUMNS
from kermack.data.counting import looks_daily
from kermack.data.dataset import Dataset
from kermack.data.options import Covers
from kermack.data.units import DAYS_IN

_MONTHS_IN = {"months": 1, "quarters": 3, "years": 12}
_MONTHS_DIFFER_BY = 3  # days


@dataclass(frozen=True)
class Coverage:
    begins: Floats
    """On the model's clock. NaN where that is unknown, or before time zero."""
    ends: Floats
    remarks: list[str]
    """What was guessed, where another reading gives other numbers."""


def is_running_total(data: Dataset, column: str) -> bool:
    values = data.frame[column].dropna().to_numpy(dtype=float)
    if column not in CLEAN_COLUMNS and looks_daily(values, np.arange(len(values)) == 0):
        return False
    cleaned = [name for name in CLEAN_COLUMNS[2:] if name in data.frame and has_case_counts(data)]
    return roles.header_says(column) == "cumulative" or any(data.frame[column].equals(data.frame[n]) for n in cleaned)


def has_case_counts(data: Dataset) -> bool:
    return data.clock == "date" and bool(set(NEW_COLUMNS) & set(data.frame))


def coverage(data: Dataset, column: str, stated: Covers | None) -> Coverage:
    """For one region's rows. A step is the period that the file names, or else the usual spacing of the rows."""
    times, dated = data.times, data.clock == "date"
    gaps = np.round(np.diff(times) * data.time_scale, 9)
    sizes, uses = np.unique(gaps[gaps > 0], return_counts=True)
    step = float(sizes[uses.argmax()]) if sizes.size else 1.0
    if dated and data.period in DAYS_IN:
        step = DAYS_IN[data.period]
    after_gap = np.append(False, gaps > step * (1 + 1e-6) + _MONTHS_DIFFER_BY * (dated and step >= 28))
    numbered = not dated and step == 1 and data.unit in ("weeks", *_MONTHS_IN)  # week 1 runs from 0 to 1
    named = bool(data.period) and (dated or step == 1)
    stepwise = has_case_counts(data) or numbered or not after_gap.any()
    reading = stated or ("starting" if named else "ending" if stepwise else "since-previous")

    previous, following = np.append(np.nan, times[:-1]), np.append(times[1:], np.nan)
    if reading == "starting":
        alone = np.append(after_gap[1:], True) | named
        begins, ends = times, np.where(alone, _stepped(data, step, 1), following)
    elif reading == "ending":
        begins, ends = np.where(after_gap | np.isnan(previous), _stepped(data, step, -1), previous), times
    else:
        begins, ends = previous, times
    begins = np.where(begins > -1e-9 * step / data.time_scale, np.maximum(begins, 0), np.nan)

    remarks, unit = [], data.unit or "units"
    length = f"one {unit[:-1]}" if step == 1 else f"{step:g} {unit}"
    if months := _months(data, step):
        length = "one month" if months == 1 else f"{months} months"
    skipped = int((after_gap & data.frame[column].notna().to_numpy()).sum())
    if not (stated or named):
        if skipped and reading == "ending":
            remarks.append(
                f"The rows are unevenly spaced. Each value of {column} is taken to cover {length} at most, and the "
                f"rest of the time before {skipped} of them is not observed. If they hold all that is new since the "
                "row before, give --covers since-previous; if days without a row had none, --absent zero."
            )
        elif skipped and gaps.max() > 1.5 * gaps.min():
            remarks.append(
                f"The rows are unevenly spaced, and each value of {column} is taken to cover all the time since the "
                f"row before. If each covers {length} and rows are missing, give --covers ending; if days without a "
                "row had none, --absent zero."
            )
        if (dated and step > 1) or numbered:
            remarks.append(
                f"Each value of {column} is taken to cover the time that ends at its row's {data.clock}. If it covers "
                f"{length} from then on, give --covers starting."
            )
    return Coverage(begins, ends, remarks)


def _months(data: Dataset, step: float) -> int:
    """The calendar months in a step, or 0 if the rows do not go by months."""
    months = round(step / DAYS_IN["months"])
    if data.clock != "date" or abs(step - months * DAYS_IN["months"]) > _MONTHS_DIFFER_BY:
        return 0
    dates = data.frame["date"].dt
    return months if dates.day.nunique() == 1 or dates.is_month_end.all() else 0


def calendar(data: Dataset) -> Callable[[float, int], float] | None:
    """For rows that go by months: a time and a number of rows, to the time that many rows later."""
    gaps = np.diff(np.unique(data.times)) * data.time_scale
    if not gaps.size or not (months := _months(data, float(np.median(gaps)))):
        return None

    def later(time: float, rows: int) -> float:
        day = pd.Timedelta(days=1)
        start = (data.zero + time * data.time_scale * day).round("s")
        shift = pd.offsets.MonthEnd(months * rows) if start.is_month_end else pd.DateOffset(months=months * rows)
        return float((start + shift - data.zero) / day / data.time_scale)

    return later


def _stepped(data: Dataset, step: float, direction: int) -> Floats:
    """The rows' times, one step later or earlier."""
    if not (months := direction * _months(data, step)):
        return data.times + direction * step / data.time_scale
    dates = data.frame["date"]
    moved = dates + (pd.offsets.MonthEnd(months) if dates.dt.is_month_end.all() else pd.DateOffset(months=months))
    return np.asarray((moved - data.zero) / pd.Timedelta(days=1), dtype=float) / data.time_scale
