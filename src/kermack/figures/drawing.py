"""A figure's files, and the numbers in it."""

from collections.abc import Callable
from typing import Any

from kermack.figures.figure import Figure
from kermack.figures.kinds import bifurcations, estimates, planes, posteriors, series
from kermack.figures.render import write_figure
from kermack.files.output import write_csv
from kermack.study.context import Context
from kermack.study.spec.figures import AnyFigure
from kermack.study.spec.figures import Figure as FigureEntry

_BUILDERS: dict[str, Callable[[Any, Context], Figure]] = {
    **dict.fromkeys(("time_series", "curves", "function_family"), series.curves),
    **dict.fromkeys(("pairs", "trajectory_3d"), planes.orbits),
    **dict.fromkeys(("phase_plane", "direction_field"), planes.plane),
    **dict.fromkeys(("surface", "heat_map"), planes.over_two_parameters),
    "bars": series.bars,
    "stability_chart": planes.stability_chart,
    "bifurcation": bifurcations.diagram,
    "roots": planes.roots,
    "flow_diagram": planes.flow_diagram,
    "fit": estimates.fit,
    "search": estimates.search,
    "convergence": estimates.convergence,
    "profiles": estimates.profiles,
    "backtest": estimates.backtest,
    "posterior": posteriors.marginals,
    "posterior_pairs": posteriors.pairs,
    "traces": posteriors.traces,
    "forecast": estimates.forecast,
    "fan": estimates.fan,
    "sensitivity": estimates.sensitivity,
    "small_multiples": estimates.small_multiples,
}


def figure_of(entry: AnyFigure, context: Context) -> Figure:
    figure = _BUILDERS[entry.kind](entry, context)
    for panel in figure.panels:
        for key in FigureEntry.model_fields.keys() & vars(panel).keys():  # labels, ranges and scales
            if (given := getattr(entry, key, None)) is not None:
                setattr(panel, key, given)
    return figure


def draw(entry: AnyFigure, context: Context) -> None:
    figure = figure_of(entry, context)
    write_figure(figure, context.outputs[:-1])
    write_csv(context.outputs[-1], figure.numbers())
