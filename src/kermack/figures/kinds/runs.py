"""The runs that a figure names, whatever kind of entry holds them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from kermack.arrays import Floats
from kermack.errors import KermackError
from kermack.figures.kinds.clock import Clock
from kermack.study.context import Context, columns_of
from kermack.study.formulas import without_sums
from kermack.study.result import Result

MOST_RUNS = 100


def usual_states(result: Result) -> list[str]:
    """What a figure shows unless it is told: the states, with a stratified one as its total."""
    return list(result.values.get("whole_states") or result.values.get("states", ()))


@dataclass(frozen=True)
class Curve:
    label: str
    table: pd.DataFrame
    result: Result
    clock: Clock | None = None
    """That of the figure's time axis."""

    @property
    def is_data(self) -> bool:
        return "unreadable" in self.result.values

    def column(self, text: str, context: Context) -> Floats:
        """A stratified state stands for its total."""
        columns = columns_of(self.result.with_totals(self.table))
        totals = columns.keys() - set(self.table)
        values = context.value(without_sums(text, totals), self.result.values.get("settings", {}) | columns)
        try:
            return np.broadcast_to(np.asarray(values, dtype=float), len(self.table))
        except ValueError:
            raise KermackError(f"{text!r} is not a column of numbers in this table.") from None

    def across(self, text: str, context: Context) -> Floats:
        """A column for the x axis."""
        values = self.column(text, context)
        return self.clock.place(self.result.values, values) if self.clock and text == "t" else values

    def quantity(self, name: str) -> str:
        """An axis label, with the unit where it is known."""
        values: dict[str, Any] = self.result.values
        if name == "t":
            return str(values.get("x_label", "Time"))
        state, _, summary = name.rpartition("_")
        timed = name.endswith(("_peak_time", "_period"))
        states = {*values.get("states", ()), *usual_states(self.result)}
        measured = name in states or (state in states and summary in ("peak", "min", "final"))
        unit = values.get("time_unit") if timed else values.get("unit") if measured else None
        return self.result.label(name) + (f" ({unit})" if unit else "")

    def setting(self, name: str) -> str:
        """The label of something that was varied."""
        return str(self.result.values.get("setting_names", {}).get(name) or self.quantity(name))


def trajectories(of: Mapping[str, str], context: Context) -> list[Curve]:
    curves = []
    for label, name in of.items():
        result = context.result(name)
        if "axes" in result.values and "runs" not in result.extra:
            raise KermackError(f"the sweep {name} keeps no trajectories. Give it 'every'.")
        table = result.other("runs") if "runs" in result.extra else result.table
        curves += _split(label, table, result, [key for key in ("run_label", "region") if key in table], len(of) > 1)
    return curves


def table_curves(of: Mapping[str, str], x: str | None, context: Context) -> list[tuple[Curve, str]]:
    """Each with the column along which it runs. Rows that differ in anything else that was varied are other curves."""
    curves = []
    for label, name in of.items():
        result = context.result(name)
        table, axes = result.table, result.values.get("axes", [])
        along = x or (axes[0] if axes else "t" if "t" in table else table.columns[0])
        keys = [key for key in ("scenario", "series", "region", *axes) if key in table and key != along]
        curves += [(curve, along) for curve in _split(label, table, result, keys, len(of) > 1)]
    return curves


def _split(label: str, table: pd.DataFrame, result: Result, keys: list[str], prefix: bool) -> list[Curve]:
    keys = [key for key in keys if table[key].nunique() > 1]
    if not keys:
        return [Curve(label, table, result)]
    groups, whole = table.groupby(keys, sort=False), Curve(label, table, result)
    if groups.ngroups > MOST_RUNS:
        raise KermackError(
            f"{groups.ngroups:,} curves are too many to tell apart. Choose a region, or draw a heat map."
        )
    curves = []
    for values, rows in groups:
        words = [
            result.label(v) if isinstance(v, str) else f"{whole.setting(k)} = {v:.4g}".replace("= -", "= −")
            for k, v in zip(keys, values, strict=True)
        ]
        curves.append(Curve(", ".join([label] * prefix + words), rows, result))
    return curves
