"""Curves against time or against a parameter, and bars."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from kermack.errors import KermackError
from kermack.figures import style
from kermack.figures.figure import Figure, Layer, Panel
from kermack.figures.kinds.clock import Clock
from kermack.figures.kinds.runs import Curve, table_curves, trajectories, usual_states
from kermack.study.context import Context
from kermack.study.formulas import without_sums
from kermack.study.spec.figures import Curves, WithOthers

MARKERS_UP_TO = 12  # points on a curve
MOST_GROUPS = 36


def guides(levels: Mapping[str, str], marks: Mapping[str, str], context: Context) -> list[Layer]:
    lines = [("level", "y", *item) for item in levels.items()] + [("mark", "x", *item) for item in marks.items()]
    return [
        Layer(kind, {axis: [context.number(text)]}, label, style.GREY, 1 + index)  # type: ignore[arg-type]
        for index, (kind, axis, label, text) in enumerate(lines)
    ]


def others_beside(entry: WithOthers, along: str, context: Context, until: float = np.inf) -> list[Layer]:
    layers, clock = [], Clock.of(entry, context)
    for index, (label, text) in enumerate(entry.beside.items()):
        name, _, column = text.partition(".")
        other = Curve(label, context.result(name).table, context.result(name), clock)
        x, y = other.across(along, context), other.column(column, context)
        data = {"x": x[x <= until], "y": y[x <= until]}
        layers.append(Layer("points" if other.is_data else "line", data, label, style.GREY, 1 + index))
    return layers


def _shown(entry: Curves, first: Curve) -> dict[str, str]:
    groups, states = first.result.values.get("groups", {}), usual_states(first.result)
    if entry.show:
        shown: dict[str, str] = {}
        for label, text in entry.show.items():
            if text in groups and text not in states and entry.panels != "groups":  # an output's total may mean nothing
                shown |= {f"{first.result.label(label)}, {words}": own for own, words in groups[text].items()}
            else:
                shown[label] = text
        return shown
    names = states or list(first.table.select_dtypes("number").columns.drop("t", errors="ignore"))
    return {name: name for name in (names if "states" in first.result.values else names[:3])}


def curves(entry: Curves, context: Context) -> Figure:
    if entry.kind == "time_series":
        runs = [(curve, entry.x or "t") for curve in trajectories(entry.of, context)]
    else:
        runs = table_curves(entry.of, entry.x, context)
    clock = Clock.of(entry, context)
    runs = [(replace(curve, clock=clock), along) for curve, along in runs]
    shown = _shown(entry, runs[0][0])
    colours = style.colours_for([*usual_states(runs[0][0].result), *shown.values()])
    if entry.panels == "groups":
        return _by_group(entry, runs, shown, colours, context)
    groups = {
        "one": [(runs, shown)],
        "series": [(runs, {label: text}) for label, text in shown.items()],
        "runs": [([run], shown) for run in runs],
    }[entry.panels]
    panels = []
    for (own_runs, series), until in product(groups, entry.until or [np.inf]):
        curve, along = own_runs[0]
        layers = _lines(own_runs, series, colours, until, context) + others_beside(entry, along, context, until)
        layers += guides(entry.levels, entry.marks, context)
        if len(layers) == 1:  # the axis already names a lone curve
            layers[0].label = ""
        titles = [curve.label] if entry.panels == "runs" and curve.label not in entry.of.values() else []
        titles += [_y_label(curve, series)] if entry.panels == "series" and entry.y_label and len(shown) > 1 else []
        titles += [f"To t = {until:g}"] if len(entry.until) > 1 else []
        panels.append(
            Panel(layers, curve.setting(along), _y_label(curve, series), title=". ".join(titles), from_zero="y")
        )
    return Figure(panels)


def _by_group(
    entry: Curves, runs: list[tuple[Curve, str]], shown: dict[str, str], colours: dict[str, str], context: Context
) -> Figure:
    first, along = runs[0]
    groups, series = first.result.values.get("groups", {}), dict[str, dict[str, str]]()
    for label, text in shown.items():
        if entry.show and text not in groups:
            raise KermackError(f"{text!r} has no groups. With a panel for each, show stratified states or outputs.")
        for element, words in groups.get(text, {}).items():
            series.setdefault(words, {})[first.result.label(text) if label == text else label] = element
            colours = colours | {element: colours[text]}
    if not 0 < len(series) <= MOST_GROUPS:
        raise KermackError(
            f"a figure has a panel for each of 1 to {MOST_GROUPS} groups, and there are {len(series)}. "
            "Leave out 'panels', or show outputs that add some up, such as sum(I, region)."
        )
    panels = []
    for (words, own), until in product(series.items(), entry.until or [np.inf]):
        layers = _lines(runs, own, colours, until, context) + others_beside(entry, along, context, until)
        layers += guides(entry.levels, entry.marks, context)
        title = words + f". To t = {until:g}" * (len(entry.until) > 1)
        panels.append(Panel(layers, first.setting(along), _y_label(first, shown), title=title, from_zero="y"))
    return Figure(panels, shared_labels=True)


def _lines(
    runs: list[tuple[Curve, str]], series: dict[str, str], colours: dict[str, str], until: float, context: Context
) -> list[Layer]:
    """Colour tells the series apart or, if there is only one, the runs. Dashes tell the runs apart."""
    layers = []
    for (index, (curve, along)), (label, text) in product(enumerate(runs), series.items()):
        x, y = curve.across(along, context), curve.column(text, context)
        name, colour, dash = curve.result.label(text) if label == text else label, colours[text], index
        if len(runs) > 1 and len(series) == 1:
            name, colour = curve.label, style.run_colour(index)
        elif len(runs) > 1:
            name = f"{name}, {curve.label}"
        elif (
            len(series) > 1 and text not in curve.table and not _is_total(text, curve)
        ):  # an approximation or a reference
            dash = 1
        dots = {"marker": "o", "ms": 3} if len(x) <= MARKERS_UP_TO and not curve.is_data else {}
        data = {"x": x[x <= until], "y": y[x <= until]}
        layers.append(Layer("points" if curve.is_data else "line", data, name, colour, dash, dots))
    return layers


def _is_total(text: str, curve: Curve) -> bool:
    states = usual_states(curve.result)
    return without_sums(text, states) in states


def _y_label(curve: Curve, series: dict[str, str]) -> str:
    if len(series) == 1:
        ((label, text),) = series.items()
        return curve.quantity(label) if label == text else label
    values = curve.result.values
    unit = (
        values.get("unit") if set(series.values()) & {*values.get("states", ()), *usual_states(curve.result)} else None
    )
    return str(unit or "value").capitalize()


def bars(entry: Curves, context: Context) -> Figure:
    """Series are stacked, and each run has a panel."""
    panels = []
    runs, clock = table_curves(entry.of, entry.x, context), Clock.of(entry, context)
    for curve, along in runs:
        shown, names = _shown(entry, curve), None
        if along in curve.table and curve.table[along].dtype.kind == "O":
            names = [curve.result.label(name) for name in curve.table[along]]
        x = np.arange(len(names)) if names else replace(curve, clock=clock).across(along, context)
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
    return Figure(panels)
