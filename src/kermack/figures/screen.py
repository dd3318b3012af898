"""What the HTML report needs of a figure beside its SVG: a form for phones, and a slider's frames."""

from dataclasses import replace
from typing import Any

import numpy as np

from kermack.figures import style
from kermack.figures.figure import Figure
from kermack.figures.render import laid_out, saved, styled

GRID = 2000  # a frame's points are whole numbers up to this, across the axes


def for_screen(figure: Figure) -> dict[str, Any]:
    """``narrow`` is left out where the figure is narrow already, or cannot be made so."""
    is_diagram, found = figure.panels[0].layers[0].kind == "compartments", dict[str, Any]()
    too_wide = not is_diagram and (figure.look.size or (style.WIDTH,))[0] > style.NARROW + 0.5
    if figure.frames:
        layers = [layer for layer in figure.panels[0].layers if not layer.stands_in]
        figure = replace(figure, panels=[replace(figure.panels[0], layers=layers)])
    for key in ["wide"] * bool(figure.frames) + ["narrow"] * too_wide:
        with styled(figure.look):
            canvas = laid_out(figure, narrow=key == "narrow")[0]
            if figure.frames:
                found = _frames(figure, canvas.axes[0]) if key == "wide" else found
                found[f"{key}_box"] = [round(100 * side, 2) for side in canvas.axes[0].get_position().bounds]
                canvas.axes[0].set_title("")
                for line in canvas.axes[0].lines:
                    line.set_visible(not line.get_gid())
            found[key] = saved(canvas, "svg", dpi=150).decode()
    return found


def _frames(figure: Figure, axes: Any) -> dict[str, Any]:
    assert figure.frames
    to_grid = axes.transData + axes.transAxes.inverted()

    def path(data: dict[str, Any]) -> str:
        points = np.clip(to_grid.transform(np.column_stack([data["x"], data["y"]])), -2, 3)
        words, last = [], None
        for x, y in np.round(points * [GRID, -GRID] + [0, GRID]):
            if np.isnan(x + y):
                last = None
            elif last != (x, y):
                words.append(f"l{x - last[0]:.0f} {y - last[1]:.0f}" if last else f"M{x:.0f} {y:.0f}")
                last = x, y
        return "".join(words).replace(" -", "-")

    moving = [layer for layer in figure.panels[0].layers if layer.moves]
    controls = zip(figure.frames.controls.items(), figure.frames.start, strict=True)
    return {
        "controls": [
            {"label": words, "values": [f"{v:.4g}" for v in own], "start": at} for (words, own), at in controls
        ],
        "lines": [{"colour": own.colour, "thin": "linewidth" in own.options} for own in moving],
        "paths": [[path(data) for data in own] for own in figure.frames.curves],
        "still": figure.frames.still,
    }
