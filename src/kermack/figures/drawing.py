"""A figure's files, and the numbers in it."""

from collections.abc import Callable
from datetime import date
from typing import Any

from kermack.data.units import DAYS_IN, time_unit
from kermack.figures.figure import Calendar, Figure
from kermack.figures.kinds import bifurcations, estimates, planes, posteriors, series, sliders
from kermack.figures.looks import look_of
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
    calendars = _calendars(entry, context)
    for panel in figure.panels:
        panel.calendar = calendars.get(panel.x_label)
        for key in FigureEntry.model_fields.keys() & vars(panel).keys():  # labels, ranges and scales
            if (given := getattr(entry, key, None)) is not None:
                setattr(panel, key, given)
    return figure


def _calendars(entry: AnyFigure, context: Context) -> dict[str, Calendar]:
    """By the label of the time axis that each would replace."""
    dates, given = getattr(entry, "dates", None), getattr(entry, "x_label", None)
    if dates is False or (given and not dates):
        return {}
    results = [context.result(name).values for name in entry.uses()]
    if isinstance(dates, date):
        return {
            own["x_label"]: Calendar(dates.isoformat(), DAYS_IN[time_unit(own.get("time_unit")) or "days"])
            for own in results
            if "x_label" in own
        }
    known = {own["x_label"]: Calendar(**own["calendar"]) for own in results if own.get("calendar")}
    if len(set(known.values())) > 1:  # they start on different days, and are lined up by the time since
        return {}
    return {own["x_label"]: calendar for own in results if "x_label" in own for calendar in known.values()}


def draw(entry: AnyFigure, context: Context) -> None:
    figure = figure_of(entry, context, context.project.config.looks_of(entry))
    doubts = write_figure(figure, context.outputs[:-2])
    write_bytes(context.outputs[-2], json_text(for_screen(figure) | {"values": {"warnings": doubts}}).encode())
    write_csv(context.outputs[-1], figure.numbers())
