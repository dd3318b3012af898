"""Figures of fits and of their uncertainty."""

from itertools import product

import numpy as np
import pandas as pd

from kermack.errors import KermackError, unknown
from kermack.figures import style
from kermack.figures.figure import Figure, Layer, Panel
from kermack.figures.kinds.clock import Clock
from kermack.figures.kinds.runs import Curve, usual_states
from kermack.figures.kinds.series import guides
from kermack.study.context import Context
from kermack.study.estimates import estimates
from kermack.study.result import Result
from kermack.study.spec.figures import FitFigure, Summary
from kermack.study.spec.fits import Fit
from kermack.study.steps.dataset import window_of

_METHODS = {"euler": "Euler", "euler_in_place": "Euler in place", "rk4": "RK4"}
SEPARATE_PANELS_FROM = 8  # ratio between the sizes of the series


def _xy(rows: pd.DataFrame, x: str, y: str) -> dict[str, pd.Series]:
    return {"x": rows[x], "y": rows[y]}


def _table(result: Result, name: str, remedy: str) -> pd.DataFrame:
    if name not in result.extra:
        raise KermackError(f"this figure needs a fit with {remedy}.")
    return result.other(name)


def fit(entry: FitFigure, context: Context) -> Figure:
    fits = {label: context.result(name) for label, name in entry.of.items()}
    first = next(iter(fits.values()))
    observed = {column: text for result in fits.values() for column, text in result.values["observed"].items()}
    # A column that measures one state has that state's colour.
    measures = observed | {column: text for text, column in entry.also.items()}
    keys = {column: text if text in first.values["states"] else column for column, text in measures.items()}
    colours = {column: style.colours_for(keys.values())[key] for column, key in keys.items()}
    groups, curves = {}, "the posterior" if "posterior" in first.values else "refits"
    clock = Clock.of(entry, context)

    def rows_of(result: Result, table: pd.DataFrame, column: str) -> pd.DataFrame:
        rows = table[table["series"] == column]
        return rows.assign(t=clock.place(result.values, rows["t"]))

    for column in observed:
        tables = [rows_of(result, result.table, column) for result in fits.values()]
        name, colour, rows = first.label(column), colours[column], pd.concat(tables).drop_duplicates(["t", "observed"])
        rows = tables[0] if len(fits) == 1 else rows
        groups[column] = [
            Layer(
                "points",
                _xy(rows, "t", "observed"),
                f"{name}, reported" if len(fits) == 1 else "Reported",
                colour if len(fits) == 1 else style.GREY,
            )
        ]
        for index, (label, result) in enumerate(fits.items()):
            curve = rows_of(result, result.other("curves"), column)
            look = (f"{name}, model", colour) if len(fits) == 1 else (label, style.run_colour(index))
            groups[column] += [Layer("line", _xy(curve, "t", "fitted"), *look, index)] * (not curve.empty)
        for band, words, alpha in (("prediction", "95% of new data", 0.13), ("curve", f"95% of {curves}", 0.35)):
            if len(fits) == 1 and f"{band}_low" in rows:
                data = {"x": rows["t"], "low": rows[f"{band}_low"], "high": rows[f"{band}_high"]}
                groups[column].append(Layer("band", data, words, colour, options={"alpha": alpha}))
    for text, column in entry.also.items():
        spec = context.entries[next(iter(entry.of.values()))]
        assert isinstance(spec, Fit)
        dataset = window_of(spec, context)
        run, name = Curve("", first.other("run"), first), first.label(dataset.header(column))
        groups[column] = [
            Layer(
                "points",
                {"x": dataset.times, "y": dataset.frame[dataset.header(column)]},
                f"{name}, reported",
                colours[column],
            ),
            Layer(
                "line",
                {"x": run.table["t"], "y": run.column(text, context)},
                f"{name}, model (not fitted)",
                colours[column],
                1,
            ),
        ]
    sizes = [np.nanmax(np.abs(layers[0].data["y"])) for layers in groups.values()]
    x_label = first.values["x_label"]
    if len(groups) == 1 or len(fits) > 1 or max(sizes) > SEPARATE_PANELS_FROM * min(sizes):
        return Figure([Panel(layers, x_label, first.label(column)) for column, layers in groups.items()])
    return Figure([Panel([layer for layers in groups.values() for layer in layers], x_label, "Observed value")])


def forecast(entry: Summary, context: Context) -> Figure:
    result, panels = context.result(entry.of), []
    table, curves = _table(result, "forecast", "a 'forecast'"), result.other("curves")
    for column, rows in table.groupby("series", sort=False):
        layers = [
            Layer(
                "points", _xy(result.table[result.table["series"] == column], "t", "observed"), "Reported", style.GREY
            ),
            Layer("line", _xy(curves[curves["series"] == column], "t", "fitted"), "Best fit", style.GREY, 1),
            *_fan_layers(rows, style.BLUE, "of forecasts"),
        ]
        panels.append(Panel(layers, result.values["x_label"], result.label(column)))
    return Figure(panels)


def _fan_layers(rows: pd.DataFrame, colour: str, of: str) -> list[Layer]:
    bands = [
        Layer(
            "band",
            {"x": rows["t"], "low": rows[low], "high": rows[high]},
            f"{share} {of}",
            colour,
            options={"alpha": alpha},
        )
        for low, high, share, alpha in (("q025", "q975", "95%", 0.16), ("q25", "q75", "50%", 0.34))
    ]
    return [
        *bands,
        Layer("line", _xy(rows, "t", "median"), "Median", colour, options={"marker": "o" * (len(rows) == 1)}),
    ]


def search(entry: Summary, context: Context) -> Figure:
    result = context.result(entry.of)
    draws, panels = _table(result, "draws", "'search: random'"), []
    kinds = (
        ("Draws", draws["negative"] == 0, style.BLUE, "o"),
        ("A compartment goes negative", draws["negative"] == 1, style.ORANGE, "x"),
    )
    for name in result.values["parameters"]:
        layers = [
            Layer(
                "points",
                _xy(draws[rows], name, "rmse"),
                label,
                colour,
                options={
                    "ms": 1.8 + (shape == "x"),
                    "marker": shape,
                    "mfc": colour,
                    "mew": 0.6 * (shape == "x"),
                    "rasterized": True,
                },
            )
            for label, rows, colour, shape in kinds
            if rows.any()
        ]
        layers.append(
            Layer(
                "marker",
                {"x": [result.values["parameters"][name]], "y": [result.values["rmse"]]},
                "Best draw",
                options={"mfc": "white"},
            )
        )
        panels.append(Panel(layers + guides(entry.levels, {}, context), result.values["setting_names"][name], "RMSE"))
    return Figure(panels)


def convergence(entry: Summary, context: Context) -> Figure:
    result = context.result(entry.of)
    if "order" not in result.values:
        data = _xy(result.other("trace"), "evaluations", "rmse")
        line = Layer("line", data, "Best so far", style.BLUE, options={"drawstyle": "steps-post"})
        return Figure([Panel([line, *guides(entry.levels, {}, context)], "Solves", "RMSE")])
    layers = []
    for index, (method, rows) in enumerate(result.table.groupby("method", sort=False)):
        order = result.values["order"][method]
        label = _METHODS.get(method, method) + ("" if order is None else f", order {order:.2f}")
        layers.append(
            Layer(
                "line",
                _xy(rows, "step", "error"),
                label,
                style.run_colour(index),
                options={"marker": "os^D"[index % 4], "ms": 4},
            )
        )
    return Figure([Panel(layers, "Step", f"Error at t = {result.values['until']:g}", log="xy")])


def profiles(entry: Summary, context: Context) -> Figure:
    result, panels = context.result(entry.of), []
    spans = estimates(result.values).spans
    for name, rows in _table(result, "profiles", "'intervals'").groupby("parameter", sort=False):
        limit, (*wider, plain) = (
            result.values["profile_threshold"],
            [own[name] for header, own in spans.items() if "interval" in header],
        )
        low, high = plain
        shown = rows[rows["statistic"] <= max(3 * limit, rows["statistic"].nsmallest(3).max())]
        layers = [
            Layer(
                "line",
                _xy(shown, "value", "statistic"),
                "Profile",
                style.BLUE,
                options={"marker": "o", "ms": 2.5},
            ),
            Layer("level", {"y": [limit]}, "95% threshold", style.GREY, 1),
            Layer(
                "band",
                {"x": [low, high], "low": [0, 0], "high": [limit, limit]},
                "Plain interval" if wider else "Interval",
                style.BLUE,
                options={"alpha": 0.12},
            ),
        ]
        for ends in wider:
            layers.append(
                Layer("line", {"x": ends, "y": [0, 0]}, "Robust interval", style.ORANGE, options={"linewidth": 3})
            )
        panels.append(Panel(layers, result.values["setting_names"].get(name, name), "Rise in deviance"))
    return Figure(panels)


def backtest(entry: Summary, context: Context) -> Figure:
    result, panels = context.result(entry.of), []
    table = _table(result, "backtest", "a 'backtest'")
    unit = result.values.get("data_unit") or result.values.get("time_unit") or ""
    scores = [("rmse", "no_change", "RMSE of the forecast"), ("wis", "no_change_wis", "Weighted interval score")]
    horizons = table.assign(fit=table.get("fit", "Fit")).groupby("horizon")
    both = "wis" in table and not entry.y_label  # one label cannot name two scores
    for (score, baseline, words), (horizon, rows) in product(scores[: 1 + both], horizons):
        layers = [
            Layer(
                "line",
                _xy(own, "origin", score),
                label,
                style.run_colour(index),
                options={"marker": "os^D"[index % 4], "ms": 3},
            )
            for index, (label, own) in enumerate(rows.groupby("fit", sort=False))
        ]
        layers.append(
            Layer(
                "line",
                _xy(rows.drop_duplicates("origin").sort_values("origin"), "origin", baseline),
                "No change",
                style.GREY,
                1,
            )
        )
        panels.append(
            Panel(
                layers,
                "Last time fitted" + f" ({unit})" * bool(unit),
                words,
                title=f"The next {horizon:g} {unit}",
                log="y",
            )
        )
    return Figure(panels)


def fan(entry: Summary, context: Context) -> Figure:
    result, panels = context.result(entry.of), []
    whole, known = Curve("", result.table, result), list(result.table["series"].unique())
    shown = entry.show or {name: name for name in usual_states(result)}
    for label, name in shown.items():
        if name not in known:
            raise unknown("series", name, known)
        rows, colour = result.table[result.table["series"] == name], style.colours_for(known)[name]
        layers = [
            *_fan_layers(rows, colour, "of runs"),
            Layer("line", _xy(rows, "t", "deterministic"), "Deterministic run", style.GREY, 1),
        ]
        panels.append(Panel(layers, whole.quantity("t"), whole.quantity(name) if label == name else label))
    return Figure(panels)


def sensitivity(entry: Summary, context: Context) -> Figure:
    result = context.result(entry.of)
    table, layers = result.table, []
    for key, label, colour, shift in (
        ("first_order", "Alone (first order)", style.BLUE, -0.19),
        ("total", "With interactions (total)", style.ORANGE, 0.19),
    ):
        data = {
            "x": np.arange(len(table)) + shift,
            "y": table[key],
            "error": table[f"{key}_error"],
            "parameter": table["parameter"],
        }
        layers.append(Layer("bars", data, label, colour, options={"width": 0.36, "error_kw": {"linewidth": 0.8}}))
    return Figure(
        [
            Panel(
                layers,
                "Parameter",
                "Share of the variance",
                categories=[result.values["setting_names"][name] for name in table["parameter"]],
            )
        ]
    )


def small_multiples(entry: Summary, context: Context) -> Figure:
    result, panels = context.result(entry.of), []
    ranked, curves = result.table[result.table["rank"].between(*entry.ranks)], result.other("curves")
    colours = style.colours_for(curves["series"].unique())
    for rank, region in zip(ranked["rank"], ranked["region"], strict=True):
        layers, rows = [], curves[curves["region"] == region]
        size = rows["observed"].abs().max()
        for name, own in rows.groupby("series", sort=False):
            dots = {"ms": 1.3, "mfc": style.GREY, "mew": 0}
            layers.append(
                Layer(
                    "points",
                    {"x": own["t"], "y": own["observed"] / size},
                    "Reported",
                    style.GREY,
                    options=dots,
                )
            )
            layers.append(
                Layer(
                    "line",
                    {"x": own["t"], "y": own["fitted"] / size},
                    f"{result.label(name)}, model",
                    colours[name],
                    options={"linewidth": 0.9},
                )
            )
        panels.append(
            Panel(
                layers,
                "Time since the region's start",
                "Share of the region's largest value",
                title=f"{rank:.0f}. {region}",
            )
        )
    if not panels:
        raise KermackError(
            f"no region has a rank from {entry.ranks[0]} to {entry.ranks[1]}; {result.values['fitted']} were fitted."
        )
    return Figure(panels, shared_labels=True)
