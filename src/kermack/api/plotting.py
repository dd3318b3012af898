"""A result's figure, from the keys that a study file would give it."""

from typing import Any

from kermack.errors import KermackError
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
