"""Figures of state space, and of a value over two parameters."""

import re
from collections.abc import Mapping
from itertools import combinations, product

import numpy as np

from kermack.analysis.field import Field
from kermack.arrays import Floats
from kermack.errors import KermackError, unknown
from kermack.figures import diagram, style
from kermack.figures.figure import Figure, Layer, Panel
from kermack.figures.kinds.runs import Curve, trajectories, usual_states
from kermack.models.expression import Node
from kermack.models.parser import NAME
from kermack.models.printing import display_name, to_text
from kermack.models.stages import with_stages
from kermack.study.context import Context
from kermack.study.formatting import format_value
from kermack.study.result import Result
from kermack.study.spec.figures import Field2D, FlowDiagram, Orbits, Plane, Summary

ARROWS = 5  # to an inch
NULLCLINE_POINTS = 90
MOST_CELLS = 300  # along each side of a heat map or surface; a finer grid is thinned


def _orbit_layers(runs: list[Curve], names: tuple[str, ...], context: Context) -> list[Layer]:
    layers = []
    for index, run in enumerate(runs):
        data = {axis: run.column(name, context) for axis, name in zip("xyz", names, strict=False)}
        thin = {"linewidth": 0.5} if len(run.table) > 3000 else {}
        # A dashed orbit that closes would overdraw its own gaps.
        label = run.label if len(runs) > 1 else ""
        layers.append(Layer("line", data, label, style.run_colour(index), options=thin, directed=True))
    return layers


_MARKERS = {"saddle": "s", "non-hyperbolic": "D", "node": "^"}  # a focus or a centre is round


def orbits(entry: Orbits, context: Context) -> Figure:
    runs = trajectories(entry.of, context)
    first, size = runs[0], 2 if entry.kind == "pairs" else 3
    states = entry.states or usual_states(first.result)
    if len(states) < size:
        raise KermackError(f"a {entry.kind} figure needs {size} states or more.")
    groups = list(combinations(states, 2)) if size == 2 else [tuple(states[:3])]
    if len(groups) > 45:
        raise KermackError(f"{len(groups)} pairs are too many for a page. Choose some with 'states'.")
    panels = []
    for group in groups:
        x_label, y_label, *z_label = map(first.quantity, group)
        layers = _orbit_layers(runs, group, context)
        for label, points in entry.lines.items():
            if {*map(len, points)} != {len(states)}:
                raise KermackError(f"each point of the line {label!r} needs {len(states)} values, one for each state.")
            data = {
                a: [context.number(point[states.index(name)]) for point in points]
                for a, name in zip("xyz", group, strict=False)
            }
            layers.append(Layer("line", data, label, style.GREY, 1))
        for label, row, fill in (("Start", 0, "white"), ("End", -1, style.INK)) if z_label else ():
            ends = {axis: [own.data[axis][row] for own in layers[: len(runs)]] for axis in "xyz"}
            layers.append(Layer("marker", ends, label, options={"mfc": fill, "ms": 5}))
        z = z_label[0] if z_label else None
        panels.append(Panel(layers, x_label, y_label, z, view=entry.view, from_zero="" if z else "xy"))
    return Figure(panels)


def _span(values: Floats) -> tuple[float, float]:
    low, high = np.nanmin(values), np.nanmax(values)
    margin = 0.06 * (high - low) or 1.0
    return 0.0 if 0 <= low < high / 2 else low - margin, high + margin


def plane(entry: Plane, context: Context) -> Figure:
    """States that are on neither axis keep their initial values."""
    runs = trajectories(entry.of, context)
    source = context.entries[next(iter(entry.of.values()))] if entry.of else None
    model = context.project.model(entry.model or getattr(source, "model", ""))
    changes = runs[0].result.values["settings"] if runs and not entry.model else {}
    changes = changes | model.strata.to_elements(context.numbers(entry.set))
    model = with_stages(model, changes)
    field = Field(model, model.resolve(changes))
    states = entry.states or list(model.stated.states[:2])
    names = ("t", states[0]) if entry.kind == "direction_field" else tuple(states)
    for name in (*states, *entry.nullclines):
        if name in model.totals or (model.stages and name in model.stages.names):
            if entry.field or entry.nullclines:
                raise KermackError(f"{name} is a sum of states, which does not fix the direction. Set 'field: false'.")
        elif name not in model.states:
            raise unknown("state", name, model.states)
    if len(names) != 2:
        raise KermackError("a phase plane needs two states. For one, draw a direction_field.")
    if model.delays and (entry.field or entry.nullclines):
        raise KermackError("with delays the present state does not fix the direction. Set 'field: false'.")
    lines = _orbit_layers(runs, names, context)
    x_range, y_range = (
        given or _span(np.concatenate([line.data[a] for line in lines]))
        for a, given in (("x", entry.x_range), ("y", entry.y_range))
    )

    def slopes(x: Floats, y: Floats) -> dict[str, Floats]:
        points = np.tile(field.initial, (*x.shape, 1))
        for name, values in zip(names, (x, y), strict=True):
            if name != "t":
                points[..., model.states.index(name)] = values
        timed = Field(model, dict(field.values) | {"t": x}) if names[0] == "t" else field
        return {"t": np.ones_like(x)} | dict(zip(model.states, np.moveaxis(timed(points), -1, 0), strict=True))

    layers = []
    if entry.field:
        width, height = entry.size or (style.WIDTH, 3.0)
        counts = max(round(ARROWS * (width - 0.6)), 5), max(round(ARROWS * (height - 0.7)), 5)
        x, y = np.meshgrid(
            *(np.linspace(*span, 2 * n + 1)[1::2] for span, n in zip((x_range, y_range), counts, strict=True))
        )
        u, v = (slopes(x, y)[name] for name in names)
        with np.errstate(all="ignore"):
            length = np.hypot(u / np.ptp(x_range), counts[1] / counts[0] * v / np.ptp(y_range)) * counts[0] / 0.7
            length = np.nanquantile(length, 0.95) / 2 if entry.arrows == "speed" else length
            layers.append(
                Layer(
                    "arrows",
                    {"x": x, "y": y, "u": u / length, "v": v / length},
                    colour=style.GREY if entry.arrows == "speed" else style.FAINT,
                )
            )
    x, y = np.meshgrid(*(np.linspace(*span, NULLCLINE_POINTS) for span in (x_range, y_range)))
    # Off the axes by a hair: a rate that is exactly zero along one would hide the nullcline's sign change.
    x, y, colours = x + 1e-9 * np.ptp(x_range), y + 1e-9 * np.ptp(y_range), style.colours_for(model.states)
    for name in entry.nullclines:
        layers.append(
            Layer(
                "contour",
                {"x": x, "y": y, "z": slopes(x, y)[name]},
                f"d{display_name(name)}/dt = 0",
                colours[name],
                1,
            )
        )
    for point in context.result(entry.equilibria).values["equilibria"] if entry.equilibria else ():
        place, label = point["state"], point["stability"].capitalize()
        if any(place.get(name, 0) is None for name in names):  # a running total has no resting value
            continue
        if names[0] == "t" and y_range[0] <= place[names[1]] <= y_range[1]:
            layers.append(
                Layer(
                    "level",
                    {"y": [place[names[1]]]},
                    f"{label} at {format_value(place[names[1]])}",
                    style.INK,
                    2 - bool(point["stable"]),
                )
            )
        elif (
            names[0] != "t"
            and not point["dimension"]
            and all(s[0] <= place[n] <= s[1] for n, s in zip(names, (x_range, y_range), strict=True))
        ):
            look = {
                "mfc": style.INK if point["stable"] else "white",
                "marker": next((sign for word, sign in _MARKERS.items() if word in point["stability"]), "o"),
            }
            layers.append(Layer("marker", {"x": [place[names[0]]], "y": [place[names[1]]]}, label, options=look))
    if len(lines) == 1:
        lines[0].label = "Orbit"
    unit = f" ({model.unit})" if model.unit else ""
    x_label, y_label = (model.labels.get("t", "Time") if name == "t" else model.label(name) + unit for name in names)
    return Figure([Panel(layers + lines, x_label, y_label, x_range=x_range, y_range=y_range)])


def _mesh(result: Result, text: str, context: Context) -> tuple[dict[str, Floats], list[str]]:
    axes, curve = result.values.get("axes", []), Curve("", result.table, result)
    if len(axes) != 2 or "scenario" in result.table:
        raise KermackError("this kind of figure needs a grid of exactly two parameters, without scenarios.")
    shape = tuple(result.table[axis].nunique() for axis in axes)
    if min(shape) < 2 or shape[0] * shape[1] != len(result.table):
        raise KermackError("this kind of figure needs two or more distinct values of each parameter.")
    kept = np.ix_(*(np.unique(np.linspace(0, n - 1, MOST_CELLS).round().astype(int)) for n in shape))
    data = {
        key: curve.column(name, context).reshape(shape)[kept] for key, name in zip("xyz", (*axes, text), strict=True)
    }
    if np.isnan(data["z"]).all():
        raise KermackError(f"{text} has no value anywhere on the grid.")
    return data, [*map(curve.setting, axes), curve.quantity(text)]


def over_two_parameters(entry: Field2D, context: Context) -> Figure:
    ((label, text),) = entry.show.items()
    data, (x_label, y_label, z_label) = _mesh(context.result(entry.of), text, context)
    z_label = z_label if label == text else label
    if entry.log_values:
        data["z"] = np.where(data["z"] > 0, data["z"], np.nan)
    if entry.kind == "heat_map":
        return Figure(
            [
                Panel(
                    [Layer("image", data, options={"scale": "log" * entry.log_values})],
                    x_label,
                    y_label,
                    z_label,
                )
            ]
        )
    if entry.log_values:
        data["z"], z_label = np.log10(data["z"]), f"log₁₀ {z_label}"
    return Figure([Panel([Layer("surface", data)], x_label, y_label, z_label, view=entry.view)])


def stability_chart(entry: Summary, context: Context) -> Figure:
    result = context.result(entry.of)
    data, (x_label, y_label, _) = _mesh(result, "growth_rate", context)
    waving = _mesh(result, "frequency", context)[0]["z"] > 0
    own = [result.values["settings"].get(axis, np.nan) for axis in result.values["axes"]]
    layers = [
        Layer("image", data, options={"scale": "signed"}),
        Layer("contour", data, "Edge of stability"),
        Layer(
            "points",
            {axis: data[axis][waving] for axis in "xy"},
            "Oscillating",
            options={"ms": 1.2, "mfc": style.INK, "mew": 0},
        ),
    ]
    if all(data[axis].min() <= value <= data[axis].max() for axis, value in zip("xy", own, strict=True)):
        layers.append(Layer("marker", {"x": own[:1], "y": own[1:]}, "The model's values", options={"mfc": "white"}))
    return Figure([Panel(layers, x_label, y_label, "Real part of the rightmost root")])


def roots(entry: Summary, context: Context) -> Figure:
    values = context.result(entry.of).values
    points = values.get("at") or {f"Equilibrium {i}": point for i, point in enumerate(values["equilibria"][:9], 1)}
    panels = []
    for name, point in points.items():
        real, imaginary = np.reshape(point["eigenvalues"], (-1, 2)).T
        layers = [
            Layer("marker", {"x": real, "y": imaginary}, "", style.BLUE, options={"ms": 4}),
            Layer("mark", {"x": [0]}, "", style.GREY, 1),
        ]
        title = f"{name.replace('_', ' ').capitalize()}: {point['stability']}"
        panels.append(Panel(layers, "Real part", "Imaginary part", title=title))
    if not panels:
        raise KermackError("there are no equilibria, so there are no roots to draw.")
    return Figure(panels)


def _side(counts: Mapping[str, float], factors: Mapping[str, Node]) -> str:
    words = {s: f"({to_text(factors[s])}) " if s in factors else f"{n:g} " * (n != 1) for s, n in counts.items()}
    return " + ".join(count + display_name(state) for state, count in words.items()) or "∅"


def flow_diagram(entry: FlowDiagram, context: Context) -> Figure:
    model = context.project.model(entry.model).printed
    if not model.flows:
        raise KermackError(f"{model.name} is written with equations. A flow diagram needs a model with flows.")
    rates: dict[tuple[str | None, str | None], str] = {}
    nowhere: list[str | None] = [None]
    for flow in model.flows:
        text = re.sub(NAME, lambda name: display_name(name[0]), to_text(flow.rate)).replace("*", " ").replace("-", "−")
        if flow.factors or any(len(side) > 1 or set(side.values()) - {1} for side in (flow.takes, flow.gives)):
            text = f"{_side(flow.takes, flow.factors)} → {_side(flow.gives, flow.factors)}: {text}"
        text += f" ({to_text(flow.stages)} stages)" if flow.stages else ""
        text += (
            f", {'to the next' if flow.along in model.strata.labels else 'along'} {flow.along}" if flow.along else ""
        )
        sides = (flow.takes, flow.gives) if flow.along else (flow.sources, flow.targets)
        sources, targets = ([*dict.fromkeys(model.strata.owners.get(s, s) for s in side)] or nowhere for side in sides)
        for ends in product(sources, targets):
            rates[ends] = f"{rates[ends]} + {text}" if ends in rates else text
    return Figure([Panel(diagram.lay_out({state: model.labels.get(state, "") for state in model.states}, rates))])
