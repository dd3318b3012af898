"""A panel's frame: its labels, ranges and ticks."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates, rcParams, ticker

from kermack.figures import style
from kermack.figures.figure import Calendar, Panel
from kermack.figures.words import wrapped
from kermack.study.formatting import power_of_ten


@lru_cache(maxsize=256)
def _decimals(ticks: tuple[float, ...]) -> int:
    """The fewest that tell them as they are."""
    slack = 1e-3 * (max(ticks) - min(ticks))
    return next((d for d in range(14) if all(abs(tick - round(tick, d)) <= slack for tick in ticks)), 14)


def _tick(value: float, ticks: tuple[float, ...]) -> str:
    largest = max(map(abs, ticks))
    if value and (largest >= 1e10 or largest < 1e-4):
        mantissa, exponent = f"{value:.3e}".split("e")
        text = f"{float(mantissa):g}×{power_of_ten(exponent)}".removeprefix("1×")
    elif value and largest >= 2e5:
        text = f"{value / 1e6:,.9g} M"
    elif abs(value) > 1e-12 * largest:
        text = f"{value + 0.0:{',' if largest >= 1e4 else ''}.{_decimals(ticks)}f}"
    else:
        text = "0"
    return text.replace("-", "−")


class _Numbers(ticker.Formatter):
    """Each label is written to suit all the axis' ticks."""

    ticks: tuple[float, ...] = ()

    def set_locs(self, locs: Any) -> None:
        """A locator also gives a tick beyond each end, which is not drawn."""
        low, high = sorted(self.axis.get_view_interval()) if self.axis else (-np.inf, np.inf)
        slack = 1e-9 * (high - low)
        self.ticks = tuple(float(own) for own in locs if low - slack <= own <= high + slack) or tuple(map(float, locs))

    def __call__(self, x: float, pos: int | None = None) -> str:
        return _tick(x, self.ticks or (x,))


def format_ticks(axis: Any, log: bool) -> None:
    if not log:
        axis.set_major_formatter(_Numbers())
        return
    low, high = sorted(axis.get_view_interval())
    if low > 0 and high / low < 100:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)) if high / low > 4 else ticker.MaxNLocator(5))
    wide = low < 1e-4 or high > 1e7
    axis.set_major_formatter(lambda value, _: _tick(value, (np.inf,)) if wide else f"{value:,.9g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def _date_ticks(axes: Any, calendar: Calendar, most: int) -> str | None:
    """The positions stay times since the origin. Returns the axis' label, or None if it keeps the panel's."""
    zero, limits = dates.date2num(pd.Timestamp(calendar.origin)), axes.get_xlim()
    low, high = (zero + calendar.days * limit for limit in limits)
    if not -700_000 < low < high < 2_900_000:  # the years 1 to 9999
        return None
    locator = dates.AutoDateLocator(minticks=3, maxticks=most + 2)
    locator.intervald[dates.DAILY] = [1, 2, 4, 7, 14]
    places = [place for place in locator.tick_values(*dates.num2date([low, high])) if low <= place <= high]
    moments = dates.num2date(places[:: -(-len(places) // most) or 1])
    years = sorted(
        {dates.num2date(end).year for end in (zero + calendar.days * np.array(axes.dataLim.intervalx)).clip(low, high)}
    )
    if any(moment.hour or moment.minute or moment.second for moment in moments):
        labels = [f"{moment.day} {moment:%b}\n{moment:%H:%M}" for moment in moments]
    elif any(moment.day > 1 for moment in moments):
        labels = [f"{moment.day} {moment:%b}" for moment in moments]
    elif any(moment.month > 1 for moment in moments):
        labels = [f"{moment:%b}" + f"\n{moment.year}" * (len(years) > 1) for moment in moments]
    else:
        labels = [str(moment.year) for moment in moments]
    axes.set_xticks((dates.date2num(moments) - zero) / calendar.days, labels)
    if calendar.labelled:
        return None
    return "Date" if high - low > 366 else f"Date in {' and '.join(map(str, years))}"


def _from_zero(axes: Any, name: str) -> None:
    """A quantity that comes near zero has zero on its axis, or it would seem to run out."""
    low, high = getattr(axes.dataLim, f"interval{name}")
    if 0 < low < high / 2:
        getattr(axes, f"set_{name}lim")(0, getattr(axes, f"get_{name}lim")()[1], auto=None)  # a user may draw on


def frame(axes: Any, panel: Panel, inches: tuple[float, float], small: bool) -> None:
    """``inches`` are the width and height that the panel has, with its labels."""
    scale = rcParams["font.size"] / style.SETTINGS["font.size"]
    across, down = (max(int(14 * side / scale), 12) for side in inches)
    for name, axis, span in (("x", axes.xaxis, panel.x_range), ("y", axes.yaxis, panel.y_range)):
        if name in panel.log:
            getattr(axes, f"set_{name}scale")("log", nonpositive="mask")
        elif across < 70 or panel.is_3d:
            most = 3 if small or (across < 36 and name == "x") or (across < 70 and panel.is_3d) else 5
            axis.set_major_locator(ticker.MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]))
        if span:
            axes.set(**{f"{name}lim": span})
        elif name in panel.from_zero and name not in panel.log:
            _from_zero(axes, name)
        low, high = getattr(axes, f"get_{name}lim")()
        if not span and 0 < high - low < 1e-10 * abs(high):  # a constant, and its rounding
            getattr(axes, f"set_{name}lim")(low - 0.05 * abs(low), high + 0.05 * abs(high), auto=None)
        format_ticks(axis, name in panel.log)
    dated = panel.calendar and "x" not in panel.log and _date_ticks(axes, panel.calendar, max(across // 10, 3))
    if small:
        axes.set_title("\n".join(wrapped(panel.title, 22).split("\n")[:2]), size=6.5 * scale, pad=2)
        axes.tick_params(labelsize=6 * scale, pad=1.5, length=2)
    else:
        axes.set(xlabel=wrapped(dated or panel.x_label, across), ylabel=wrapped(panel.y_label, down))
        axes.set_title(wrapped(panel.title, across))
    if panel.categories:
        axes.set_xticks(range(len(panel.categories)), panel.categories)
    if panel.is_3d:
        axes.set_zlabel(panel.z_label, labelpad=8 if across > 70 else 2)
        axes.zaxis.set_major_locator(ticker.MaxNLocator(3 if across < 70 else 5))
        format_ticks(axes.zaxis, False)
        axes.view_init(*panel.view)
        axes.set_box_aspect(None, zoom=0.92 if across > 70 else 0.76)
        for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
            axis.set_pane_color((0.98, 0.98, 0.98))
    elif not any(layer.kind in ("image", "arrows") for layer in panel.layers):
        axes.grid(True, axis="y")
        axes.set_axisbelow(True)
