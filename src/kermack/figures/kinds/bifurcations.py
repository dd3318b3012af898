"""Bifurcation diagrams: branches of equilibria with their special points, and the attractors of a sweep."""

from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from kermack.arrays import Array, Floats
from kermack.errors import KermackError
from kermack.figures import style
from kermack.figures.figure import Figure, Layer, Panel
from kermack.figures.kinds.runs import Curve, usual_states
from kermack.figures.kinds.series import guides
from kermack.study.context import Context
from kermack.study.result import Result
from kermack.study.spec.figures import BifurcationDiagram

MOST_NAMED = 8  # points with their value beside them
LOG_FROM = 300  # the ratio of a range's ends
_LINES = {1: ("Stable", 0, 1.6), 0: ("Unstable", 1, 1.1), -1: ("Neutral or undetermined", 2, 1.3)}
_POINTS = {
    "fold": ("Fold", "o", style.ORANGE),
    "branch": ("Branch point", "s", style.GREEN),
    "hopf": ("Hopf point", "D", style.VERMILION),
}


def diagram(entry: BifurcationDiagram, context: Context) -> Figure:
    curves = [Curve(label, context.result(name).table, context.result(name)) for label, name in entry.of.items()]
    branches = [curve for curve in curves if "branches" in curve.result.values]
    sweeps = [curve for curve in curves if "branches" not in curve.result.values]
    names = {_parameter(curve) for curve in curves}
    if len(names) > 1:
        raise KermackError(f"one diagram has one parameter, and these vary {' and '.join(sorted(names))}.")
    recorded = [curve.result.values["series"] for curve in sweeps]
    shown = entry.show or {text: text for text in recorded or [_usual_state(branches[0].result)]}
    if missing := [text for text in recorded if text not in shown.values()]:
        raise KermackError(f"the sweep recorded {missing[0]}, so 'show' must include it.")
    if not branches and (others := [text for text in shown.values() if text not in recorded]):
        raise KermackError(f"the sweep recorded {recorded[0]}, not {others[0]}. Name that as its 'attractor'.")
    first, name = curves[0], names.pop()
    span = branches[0].result.values["range"] if branches else _span(first.table[name].to_numpy())
    by_ratio = span[0] > 0 and span[1] / span[0] >= LOG_FROM and (bool(branches) or _spaced_by_ratio(first, name))
    log = entry.log or "x" * by_ratio
    panels = []
    for label, text in shown.items():
        own = [curve for curve in sweeps if curve.result.values["series"] == text]
        layers = _attractors(own, name)
        for index, curve in enumerate(branches):
            several = len(branches) > 1
            colour = style.run_colour(index) if several else style.INK
            layers += _branches(curve, text, colour, f"{curve.label}: " * several, context)
        y_label = first.quantity(text) if label == text else label
        if own and not branches and label == text:
            y_label += f", {_recorded(own[0].result).lower()}"
        panel = Panel(layers, first.setting(name), y_label, log=log)
        panel.y_range = entry.y_range or (None if "y" in log else _bounded(layers, "x" in log))
        layers += _points(branches, text, panel, context) + guides({}, entry.marks, context)
        panels.append(panel)
    return Figure(panels)


def _span(values: Floats) -> tuple[float, float]:
    return float(values.min()), float(values.max())


def _spaced_by_ratio(curve: Curve, name: str) -> bool:
    values = np.unique(curve.table[name])
    return bool(np.median(values) < 0.2 * values[-1])


def _parameter(curve: Curve) -> str:
    values = curve.result.values
    if "branches" in values:
        if not values["branches"]:
            raise KermackError("no equilibrium was found in the range, so there is nothing to draw.")
        return str(values["parameter"])
    if "attractor" not in curve.table or len(values["axes"]) != 1:
        raise KermackError("a bifurcation diagram needs a sweep with an 'attractor' and one parameter under 'vary'.")
    return str(values["axes"][0])


def _usual_state(result: Result) -> str:
    """The last infected state, or else the first of all. Running totals are not in the table."""
    values = result.values
    parts = {name: set(values.get("groups", {}).get(name, [name])) for name in usual_states(result)}
    states = [name for name, own in parts.items() if own <= set(result.table)]
    return [states[0], *(name for name in states if parts[name] & set(values["infected"]))][-1]


def _recorded(result: Result) -> str:
    period, unit = result.values["period"], result.values["time_unit"]
    if not period:
        return "Peaks"
    return f"Once a {unit.removesuffix('s')}" if period == 1 and unit else f"Every {period:.4g} {unit or ''}".strip()


def _attractors(sweeps: list[Curve], name: str) -> list[Layer]:
    runs = []
    for curve in sweeps:
        if "scenario" in curve.table:
            groups = curve.table.groupby("scenario", sort=False)
            runs += [(curve.result.label(scenario), rows) for scenario, rows in groups]
        else:
            runs.append((curve.label if len(sweeps) > 1 else _recorded(curve.result), curve.table))
    layers = []
    for index, (label, rows) in enumerate(runs):
        colour = style.run_colour(index) if len(runs) > 1 else style.BLUE
        dots = {"ms": float(np.clip(110 / np.sqrt(len(rows)), 1.1, 3.2)), "mew": 0, "mfc": colour}
        layers.append(Layer("points", {"x": rows[name], "y": rows["attractor"]}, label, colour, options=dots))
    return layers


def _own(curve: Curve, name: str) -> Array:
    """One of the table's own columns, which gives way to a state of the same name."""
    return np.asarray(curve.table[f"{name}_" if f"{name}_" in curve.table else name])


def _branches(curve: Curve, text: str, colour: str, prefix: str, context: Context) -> list[Layer]:
    """A line for each stretch of one stability. Those with a negative compartment are left out, unless all have one."""
    x, y = curve.table.iloc[:, 0].to_numpy(), curve.column(text, context)
    branch, stable, feasible = (_own(curve, name) for name in ("branch", "stable", "feasible"))
    drawn = (branch[1:] == branch[:-1]) & ((feasible[1:] & feasible[:-1]).astype(bool) | ~feasible.any())
    # A special point has no stability of its own, so a piece that ends at one takes that of its other end.
    pieces = np.where(drawn, np.nan_to_num(np.fmin(stable[1:], stable[:-1]), nan=-1), -2).astype(int)
    layers = []
    for kind, group in groupby(range(len(pieces)), pieces.__getitem__):
        if kind in _LINES:
            (words, dash, width), run = _LINES[kind], list(group)
            rows = slice(run[0], run[-1] + 2)
            layers.append(Layer("line", {"x": x[rows], "y": y[rows]}, prefix + words, colour, dash, {"lw": width}))
    return sorted(layers, key=lambda layer: layer.dash)


def _bounded(layers: list[Layer], log_x: bool) -> tuple[float, float] | None:
    """A range without the ends of branches that run off to infinity, if there are such."""
    along = [np.log(layer.data["x"]) if log_x else layer.data["x"] for layer in layers if layer.kind == "line"]
    if not along:
        return None
    heights = np.concatenate([layer.data["y"][1:] for layer in layers if layer.kind == "line"])
    widths = np.concatenate([np.abs(np.diff(x)) for x in along]) * np.isfinite(heights)
    if not widths.any():
        return None
    low, high = np.quantile(np.nan_to_num(heights), [0.03, 0.97], weights=widths, method="inverted_cdf")
    if not 0 < 10 * (high - low) < np.nanmax(heights) - np.nanmin(heights):
        return None
    margin = 0.3 * (high - low)
    return max(low - margin, np.nanmin(heights) - margin / 6), min(high + margin, np.nanmax(heights) + margin / 6)


def _points(branches: list[Curve], text: str, panel: Panel, context: Context) -> list[Layer]:
    """Markers, and the parameter's value beside those at which stability changes."""
    found: list[tuple[dict[str, Any], float]] = []
    for curve in branches:
        values, anywhere = curve.result.values, not _own(curve, "feasible").any()
        for point in values["points"]:
            state = {name: np.nan if level is None else level for name, level in point["state"].items()}
            row = pd.DataFrame([{curve.table.columns[0]: point["parameter"]} | state])
            y = float(replace(curve, table=row).column(text, context)[0])
            low, high = panel.y_range or (0 if "y" in panel.log else -np.inf, np.inf)
            if (point["feasible"] or anywhere) and low <= y <= high and (y > 0 or "y" not in panel.log):
                found.append((point, y))
    layers = []
    for kind, (words, marker, colour) in _POINTS.items():
        for main in (True, False):
            if own := [(p["parameter"], y) for p, y in found if p["kind"] == kind and p["changes_stability"] == main]:
                look = (
                    {"marker": marker, "ms": 5.5, "mec": "white", "mew": 0.6} if main else {"marker": marker, "ms": 3}
                )
                layers.append(Layer("marker", dict(zip("xy", np.array(own).T, strict=True)), words, colour, 0, look))
    named = dict.fromkeys((point["parameter"], y) for point, y in found if point["changes_stability"])
    taken = _on_page(panel, *(np.concatenate(parts) for parts in zip(*map(_ink, panel.layers), strict=True)))
    for x, y in named if len(named) <= MOST_NAMED else ():
        words = f"{x:.5g}".replace("-", "−")
        place, spot = _clear_side(_on_page(panel, np.array([x]), np.array([y]))[0], len(words), taken)
        taken = np.vstack([taken, np.tile(spot, (50, 1))])
        data = {"x": [x], "y": [y], "text": [words]}
        layers.append(Layer("text", data, options=place))
    return layers


def _ink(layer: Layer) -> tuple[Floats, Floats]:
    """Points close along what a layer draws."""
    x, y = (np.asarray(layer.data[key], dtype=float) for key in "xy")
    steps = np.arange(len(x))
    fine = np.linspace(0, len(x) - 1, 4 * len(x)) if layer.kind == "line" else steps
    return np.interp(fine, steps, x), np.interp(fine, steps, y)


def _on_page(panel: Panel, x: Floats, y: Floats) -> Floats:
    """(points, 2), as shares of the panel's width and height."""
    shares = []
    with np.errstate(all="ignore"):
        for key, values, span in (("x", x, panel.x_range), ("y", y, panel.y_range)):
            scale = np.log if key in panel.log else np.asarray
            drawn = scale(span or np.concatenate([layer.data[key] for layer in panel.layers]))
            drawn = drawn[np.isfinite(drawn)]
            shares.append((scale(values) - drawn.min()) / (np.ptp(drawn) or 1) if drawn.size else values)
    return np.column_stack(shares)


def _clear_side(at: Floats, letters: int, taken: Floats) -> tuple[dict[str, Any], Floats]:
    """How to set a label on the side of ``at`` with the least ink, and the middle of the room that it takes."""
    half = np.array([0.006 * letters + 0.003, 0.03])
    sides = np.array([(-1, 1), (1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0)])
    middles = at + sides * (half + 0.012)
    outside = ((middles - half < [-0.02, -0.05]) | (middles + half > [1.03, 1.08])).any(axis=1)
    best = int(((np.abs(taken - middles[:, None]) < half).all(axis=2).sum(axis=1) + 1e6 * outside).argmin())
    right, up = sides[best].tolist()
    place = {"ha": "left" if right > 0 else "right", "va": {1: "bottom", 0: "center", -1: "top"}[up]}
    return place | {"xytext": (right * (4 if up else 7), 4 * up)}, middles[best]
