"""One run of a sweep, with all its other runs as the frames of a slider."""

from collections.abc import Iterator

import numpy as np

from kermack.errors import KermackError, listing, unknown
from kermack.figures import style
from kermack.figures.figure import Figure, Frames, Layer, Panel
from kermack.figures.kinds.runs import Curve, usual_states
from kermack.figures.kinds.series import others_beside
from kermack.study.context import Context
from kermack.study.spec.figures import Slider


def _span(values: list[np.ndarray]) -> tuple[float, float]:
    low, high = min(map(np.nanmin, values)), max(map(np.nanmax, values))
    low = 0.0 if 0 < low < high / 2 else low
    return low - 0.04 * (high - low) * bool(low), high + 0.04 * (high - low or 1.0)


def _other_frames(frames: Frames, compared: list[list[int]], still: list[Layer]) -> Iterator[Layer]:
    """So that the still, too, shows what each slider does. ``compared`` has positions along each."""
    shape, drawn = [len(own) for own in frames.controls.values()], 0
    for axis, (words, values) in enumerate(frames.controls.items()):
        for position in (own for own in compared[axis] if own != frames.start[axis]):
            frame = np.ravel_multi_index([*frames.start[:axis], position, *frames.start[axis + 1 :]], shape)
            drawn += 1
            for index, (layer, data) in enumerate(zip(still, frames.curves[int(frame)], strict=True)):
                colour = layer.colour if len(still) > 1 else style.RUN_PALETTE[(drawn - 1) % len(style.RUN_PALETTE)]
                label, thin = f"{words} = {values[position]:.4g}" * (not index), {"linewidth": 0.8}
                yield Layer("line", data, label, colour, drawn if len(still) > 1 else 0, options=thin, stands_in=True)


def slider(entry: Slider, context: Context) -> Figure:
    result = context.result(entry.of)
    names, points = result.values["axes"], result.table
    if "runs" not in result.extra or not names or len(points.drop_duplicates(names)) != len(points):
        raise KermackError("a slider needs a sweep with 'vary' and 'every', and without scenarios or draws.")
    table = result.other("runs")
    runs = [Curve("", table.iloc[rows], result) for rows in np.split(np.arange(len(table)), len(points))]
    for name in {*entry.start, *(entry.compare or ())} - set(names):
        raise unknown("varied name", name, names)
    values = {name: sorted(set(points[name])) for name in names}

    def nearest(name: str, text: str) -> int:
        return int(np.abs(np.array(values[name]) - context.number(text)).argmin())

    start = [nearest(name, entry.start[name]) if name in entry.start else len(own) // 2 for name, own in values.items()]
    order = np.lexsort([[own.index(value) for value in points[name]] for name, own in reversed(values.items())])
    runs, shown = [runs[index] for index in order], entry.show or {name: name for name in usual_states(result)}
    curves = [
        [{"x": run.column(entry.x, context), "y": run.column(text, context)} for text in shown.values()] for run in runs
    ]
    first = runs[0]
    frames = Frames({first.setting(name): own for name, own in values.items()}, start, curves)
    colours = style.colours_for([*usual_states(result), *shown.values()])
    thin = {"linewidth": 0.7} if entry.x != "t" else {}
    layers = [
        Layer("line", data, result.label(text) if label == text else label, colours[text], options=thin, moves=True)
        for (label, text), data in zip(shown.items(), curves[frames.still], strict=True)
    ]
    compared = [
        [0, len(own) - 1] if entry.compare is None else [nearest(name, text) for text in entry.compare.get(name, ())]
        for name, own in values.items()
    ]
    layers += list(_other_frames(frames, compared, layers))
    layers += others_beside(entry, entry.x, context)
    every = [*(data for own in curves for data in own), *(layer.data for layer in layers)]
    x_range, y_range = (_span([data[axis] for data in every if not np.isnan(data[axis]).all()]) for axis in "xy")
    ((label, text), *others) = shown.items()
    y_label = (
        str(result.values.get("unit") or "value").capitalize()
        if others
        else first.quantity(text)
        if label == text
        else label
    )
    title = listing(
        f"{words} = {own[index]:.4g}" for (words, own), index in zip(frames.controls.items(), start, strict=True)
    )
    x_range = (float(min(np.min(own["x"]) for own in every)), float(table["t"].max())) if entry.x == "t" else x_range
    panel = Panel(layers, first.quantity(entry.x), y_label, title=title, x_range=x_range, y_range=y_range)
    return Figure([panel], frames=frames)
