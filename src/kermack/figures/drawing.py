"""A figure's files, and the numbers in it."""

from collections.abc import Callable
from typing import Any

from kermack.figures.figure import Figure
from kermack.figures.kinds import bifurcations, estimates, planes, posteriors, series, sliders
from kermack.figures.kinds.clock import Clock
from kermack.figures.looks import look_of, take_colours
from kermack.figures.render import write_figure
from kermack.figures.screen import for_screen
from kermack.files.output import json_text, write_bytes, write_csv
from kermack.study.context import Context
from kermack.study.spec.figures import AnyFigure, Looks
from kermack.study.spec.figures import Figure as FigureEntry
from kermack.study.spec.study import Config

_BUILDERS: dict[str, Callable[[Any, Context], Figure]] = {
    **dict.fromkeys(("time_series", "curves", "function_family"), series.curves),
    **dict.fromkeys(("pairs", "trajectory_3d"), planes.orbits),
    **dict.fromkeys(("phase_plane", "direction_field"), planes.plane),
    **dict.fromkeys(("surface", "heat_map"), planes.over_two_parameters),
    "bars": series.bars,
    "slider": sliders.slider,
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


def figure_of(entry: AnyFigure, context: Context, looks: Looks | None = None) -> Figure:
    figure = _BUILDERS[entry.kind](entry, context)
    figure.look = look_of(looks or Config().looks_of(entry), context.project.root)
    clock = Clock.of(entry, context)
    take_colours(figure)
    for panel in figure.panels:
        if panel.x_label in clock.labels:
            panel.x_label, panel.calendar = clock.label, clock.calendar
        for key in FigureEntry.model_fields.keys() & vars(panel).keys():  # labels, ranges and scales
            if (given := getattr(entry, key, None)) is not None:
                setattr(panel, key, given)
    return figure


def draw(entry: AnyFigure, context: Context) -> None:
    figure = figure_of(entry, context, context.project.config.looks_of(entry))
    doubts = write_figure(figure, context.outputs[:-2])
    if len(entry.uses()) > 1 and getattr(entry, "dates", None) is not False:
        doubts += context.shifted(entry.uses())  # a run beside such data would seem to miss them
    write_bytes(context.outputs[-2], json_text(for_screen(figure) | {"values": {"warnings": doubts}}).encode())
    write_csv(context.outputs[-1], figure.numbers())
