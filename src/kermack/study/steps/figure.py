"""A figure's files, and the numbers in it."""

from collections.abc import Callable
from typing import Any

from kermack.figures.picture import Picture
from kermack.figures.render import write_picture
from kermack.files.output import write_csv
from kermack.study.context import Context
from kermack.study.pictures import estimates, planes, series
from kermack.study.spec.figures import AnyFigure, Figure

_BUILDERS: dict[str, Callable[[Any, Context], Picture]] = {
    **dict.fromkeys(("time_series", "curves", "function_family"), series.curves),
    **dict.fromkeys(("pairs", "trajectory_3d"), planes.orbits),
    **dict.fromkeys(("phase_plane", "direction_field"), planes.plane),
    **dict.fromkeys(("surface", "heat_map"), planes.over_two_parameters),
    "bars": series.bars,
    "stability_chart": planes.stability_chart,
    "roots": planes.roots,
    "flow_diagram": planes.flow_diagram,
    "fit": estimates.fit,
    "search": estimates.search,
    "convergence": estimates.convergence,
    "profiles": estimates.profiles,
    "backtest": estimates.backtest,
    "fan": estimates.fan,
    "sensitivity": estimates.sensitivity,
    "small_multiples": estimates.small_multiples,
}


def picture_of(entry: AnyFigure, context: Context) -> Picture:
    picture = _BUILDERS[entry.kind](entry, context)
    for panel in picture.panels:
        for key in Figure.model_fields.keys() & vars(panel).keys():  # labels, ranges and scales
            if (given := getattr(entry, key, None)) is not None:
                setattr(panel, key, given)
    return picture


def draw(entry: AnyFigure, context: Context) -> None:
    picture = picture_of(entry, context)
    write_picture(picture, context.outputs[:-1])
    write_csv(context.outputs[-1], picture.numbers())
