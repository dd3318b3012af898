"""Curves against time or against a parameter, and bars."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from kermack.figures import style
from kermack.figures.picture import Layer, Panel, Picture
from kermack.study.context import Context
from kermack.study.pictures.runs import Curve, table_curves, trajectories
from kermack.study.spec.figures import Curves

MARKERS_UP_TO = 12  # points on a curve


def guides(levels: Mapping[str, str], marks: Mapping[str, str], context: Context) -> list[Layer]:
    lines = [("level", "y", *item) for item in levels.items()] + [("mark", "x", *item) for item in marks.items()]
    return [
        Layer(kind, {axis: [context.number(text)]}, label, style.GREY, 1 + index)  # type: ignore[arg-type]
        for index, (kind, axis, label, text) in enumerate(lines)
    ]


def _shown(entry: Curves, first: Curve) -> dict[str, str]:
    if entry.show:
        return entry.show
    names = first.result.values.get("states") or list(
        first.table.select_dtypes("number").columns.drop("t", errors="ignore")
    )
    return {name: name for name in (names if "states" in first.result.values else names[:3])}


def curves(entry: Curves, context: Context) -> Picture:
    if entry.kind == "time_series":
        runs = [(curve, entry.x or "t") for curve in trajectories(entry.of, context)]
    else:
        runs = table_curves(entry.of, entry.x, context)
    first = runs[0][0]
    shown = _shown(entry, first)
    names = {label: first.result.label(text) if label == text else label for label, text in shown.items()}
    colours = style.colours_for([*first.result.values.get("states", ()), *shown.values()])
    pairs = [(index, label) for index in range(len(runs)) for label in shown]
    groups = {
        "one": {"": pairs},
        "series": {label: [pair for pair in pairs if pair[1] == label] for label in shown},
        "runs": {str(index): [pair for pair in pairs if pair[0] == index] for index in range(len(runs))},
    }[entry.panels]

    panels = []
    for group in groups.values():
        several_runs, several_series = (len(set(part)) > 1 for part in zip(*group, strict=True))
        for until in entry.until or [np.inf]:
            layers = []
            for index, label in group:
                curve, along = runs[index]
                x, y = curve.column(along, context), curve.column(shown[label], context)
                by_run = several_runs and not several_series
                layer = Layer(
                    "points" if curve.is_data else "line",
                    {"x": x[x <= until], "y": y[x <= until]},
                    curve.label if by_run else names[label] + (f", {curve.label}" if several_runs else ""),
                    style.run_colour(index) if by_run else colours[shown[label]],
                    # A formula that is not a column is an approximation or a reference.
                    index if several_runs else int(shown[label] not in curve.table and several_series),
                    {"marker": "o", "ms": 3} if len(x) <= MARKERS_UP_TO and not curve.is_data else {},
                )
                # The panel's own title or axis already names a lone curve.
                layers.append(
                    layer if several_runs or several_series or entry.levels or entry.marks else replace(layer, label="")
                )
            curve, along = runs[group[0][0]]
            label = group[0][1]
            y_label = curve.quantity(label) if label == shown[label] else label
            if several_series:
                in_states = any(text in curve.result.values.get("states", ()) for text in shown.values())
                y_label = (curve.result.values.get("unit") or "Value").capitalize() if in_states else "Value"
            title = (
                f"To t = {until:g}"
                if entry.until and len(entry.until) > 1
                else curve.label
                if entry.panels == "runs"
                else ""
            )
            x_label = curve.setting(along)
            panels.append(
                Panel(
                    layers + guides(entry.levels, entry.marks, context),
                    x_label,
                    y_label,
                    title="" if title in entry.of.values() else title,
                )
            )
    return Picture(panels)


def bars(entry: Curves, context: Context) -> Picture:
    """Series are stacked, and each run has a panel."""
    panels = []
    runs = table_curves(entry.of, entry.x, context)
    for curve, along in runs:
        shown, names = _shown(entry, curve), None
        if along in curve.table and curve.table[along].dtype.kind == "O":
            names = [curve.result.label(name) for name in curve.table[along]]
        x = np.arange(len(names)) if names else curve.column(along, context)
        width, base, layers = 0.8 * np.diff(np.unique(x)).min(initial=np.ptp(x) or 1), np.zeros(len(x)), []
        for (label, text), colour in zip(shown.items(), style.colours_for(shown.values()).values(), strict=False):
            y, name = curve.column(text, context), curve.result.label(text) if label == text else label
            layers.append(Layer("bars", {"x": x, "y": y, "base": base}, name, colour, options={"width": width}))
            base = base + np.nan_to_num(y)
        y_label = layers[0].label if len(layers) == 1 else "Value"
        layers += guides(entry.levels, entry.marks, context)
        panels.append(
            Panel(layers, curve.setting(along), y_label, title=curve.label * (len(runs) > 1), categories=names)
        )
    return Picture(panels)
