"""A result's figure, from the keys that a study file would give it."""

from typing import Any

from matplotlib import colors

from kermack.errors import KermackError, described
from kermack.figures.drawing import figure_of
from kermack.figures.figure import Figure
from kermack.files.yamlfile import Document, Strict, as_content
from kermack.study.context import Context
from kermack.study.spec.figures import AnyFigure


class _Holder(Strict):
    plot: AnyFigure


def figure_for(context: Context, name: str, subjects: tuple[str, ...], options: dict[str, Any]) -> Figure:
    """``subjects`` are the result's section, and its kind if it is an analysis."""
    content = {"of": name, "caption": ""} | {
        key: value for key, value in as_content(options, "plot").items() if value is not None
    }
    spec = Document("the figure", {"plot": content}, {}).validate(_Holder).plot
    if not set(subjects) & set(spec.uses().get(name, ())):
        raise KermackError(f"a figure of the kind {spec.kind!r} cannot show this result. Choose another kind.")
    return figure_of(spec, context)


def restyled(figure: Figure, label: str | None, colour: Any, title: str | None) -> Figure:
    if colour is not None and not colors.is_color_like(colour):
        raise KermackError(f"color must be one of matplotlib's, such as 'red' or '#0072B2'; not {described(colour)}.")
    for panel in figure.panels:
        drawn = [layer for layer in panel.layers if layer.kind in ("line", "points", "band", "bars", "marker")]
        for layer in drawn:
            layer.colour = layer.colour if colour is None else colors.to_hex(colour)
            if label is not None and (layer.label or len(drawn) == 1):
                layer.label = str(label) if len(drawn) == 1 else f"{label}: {layer.label}"
    if title is not None:
        figure.panels[0].title = str(title)
    return figure
