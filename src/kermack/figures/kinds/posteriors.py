"""Figures of a posterior: each quantity against its prior, the quantities in pairs, and the chains."""

from itertools import combinations

import numpy as np
import pandas as pd

from kermack.errors import KermackError, unknown
from kermack.figures import style
from kermack.figures.figure import Figure, Layer, Panel
from kermack.study.context import Context
from kermack.study.result import Result
from kermack.study.spec.figures import Summary

BINS, PAIR_POINTS, MOST_IN_PAIRS, CHAINS_SHOWN = 40, 1500, 6, 4


def _draws(entry: Summary, context: Context) -> tuple[Result, pd.DataFrame, dict[str, str]]:
    """With the quantities to show, each to its label."""
    result = context.result(entry.of)
    if "posterior" not in result.extra:
        raise KermackError("this figure needs a fit with a 'posterior'.")
    table, known = result.other("posterior"), list(result.values["posterior"])
    labels = {"r0": "R₀"} | result.values["setting_names"]
    for name in set(entry.show.values()) - set(known):
        raise unknown("quantity", name, known)
    shown = entry.show or {name: name for name in known if table[name].nunique() > 1 or name in result.values["priors"]}
    return result, table, {name: labels.get(name, name) if label == name else label for label, name in shown.items()}


def marginals(entry: Summary, context: Context) -> Figure:
    (result, table, shown), panels = _draws(entry, context), []
    for name, label in shown.items():
        values = table[name][np.isfinite(table[name])].to_numpy(dtype=float)
        low, high = np.quantile(values, [0.001, 0.999])
        whole = (values % 1 == 0).all() and high - low < BINS
        counts, edges = np.histogram(values, np.arange(low - 0.5, high + 1) if whole else BINS, (low, high))
        bars = {"x": (edges[1:] + edges[:-1]) / 2, "y": counts / len(values) / np.diff(edges)}
        layers = [Layer("bars", bars, "Posterior", style.BLUE, options={"width": edges[1] - edges[0], "alpha": 0.55})]
        if len(prior := result.other("priors").query("parameter == @name")):
            density = np.minimum(prior["density"].astype(float), 1.5 * bars["y"].max())
            layers.append(Layer("line", {"x": prior["value"], "y": density}, "Prior", style.ORANGE, 1))
        panels.append(Panel(layers, label, "Density"))
    return Figure(panels)


def pairs(entry: Summary, context: Context) -> Figure:
    result, table, shown = _draws(entry, context)
    names = list(shown) if entry.show else [name for name in shown if name in result.values["priors"]][:MOST_IN_PAIRS]
    if len(names) < 2:
        raise KermackError("a figure of pairs needs two quantities. Use the kind 'posterior'.")
    rows = table.iloc[:: max(1, len(table) // PAIR_POINTS)]
    dots = {"ms": 1.6, "mfc": style.BLUE, "mew": 0, "alpha": 0.35, "rasterized": True}
    return Figure(
        [
            Panel(
                [Layer("points", {"x": rows[a], "y": rows[b]}, "Draws", style.BLUE, options=dots)], shown[a], shown[b]
            )
            for a, b in combinations(names, 2)
        ]
    )


def traces(entry: Summary, context: Context) -> Figure:
    _, table, shown = _draws(entry, context)
    chains = [rows for _, rows in table[table["chain"] < CHAINS_SHOWN].groupby("chain")]
    panels = []
    for name, label in shown.items():
        low, high = (table.groupby("draw")[name].quantile(level, interpolation="nearest") for level in (0.025, 0.975))
        layers = [Layer("band", {"x": low.index, "low": low, "high": high}, "95% of all chains", style.GREY)]
        for index, rows in enumerate(chains):
            line = {"x": rows["draw"], "y": rows[name]}
            layers.append(Layer("line", line, f"Chain {index}", style.run_colour(index), options={"linewidth": 0.5}))
        panels.append(Panel(layers, "Draw", label))
    return Figure(panels)
