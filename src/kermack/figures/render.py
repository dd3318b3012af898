"""Draw a figure with matplotlib, and write it so that the same figure gives the same bytes."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import matplotlib.axes
import matplotlib.figure
import matplotlib.style
import numpy as np
from matplotlib import colors, ticker

from kermack.errors import KermackError, described
from kermack.figures import diagram, style
from kermack.figures.figure import Figure, Layer, Panel
from kermack.files.output import write_bytes

_UNDATED: dict[str, dict[str, None]] = {
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "png": {"Software": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
RASTER_FROM_POINTS = 3000


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.style.context(["default", style.SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Data has no positive|constrained_layout", UserWarning)
        yield


def check_format(path: Path) -> str:
    if (suffix := path.suffix[1:].lower()) not in _UNDATED:
        raise KermackError(f"{path}: a figure's name must end in .svg, .png or .pdf.")
    return suffix


def write_figure(figure: Figure, paths: Sequence[Path]) -> None:
    with styled():
        canvas = to_matplotlib(figure)
        # Laid out once, so that every format gets the same layout and none pays for it again.
        canvas.draw_without_rendering()
        canvas.set_layout_engine(None)
        for path in paths:
            stream, suffix = io.BytesIO(), check_format(path)
            canvas.savefig(stream, format=suffix, metadata=_UNDATED[suffix])
            write_bytes(path, stream.getvalue())


class _Canvas(matplotlib.figure.Figure):
    """Shows itself in a notebook, whether or not pyplot has been imported."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        with styled():
            self.savefig(stream := io.BytesIO(), format="png", dpi=200)
        return stream.getvalue(), {"width": round(100 * self.get_figwidth())}


def for_user(figure: Figure, axes: Any) -> matplotlib.figure.Figure:
    """On a canvas of its own, which pyplot does not know of; or on the user's axes, in the user's style."""
    if axes is None:
        with styled():
            canvas = to_matplotlib(figure)
            canvas.draw_without_rendering()  # ticks are made when first drawn, in the style of that moment
        return canvas
    places, panels = list(np.ravel(np.array(axes, dtype=object))), figure.panels
    if not places or not all(isinstance(place, matplotlib.axes.Axes) for place in places):
        raise KermackError(f"ax must be a matplotlib Axes, or one for each panel; not {described(axes)}.")
    if len(places) == 1 < len(panels) and len({(panel.x_label, panel.z_label) for panel in panels}) == 1:
        panels = [_overlaid(panels)]
    if len(places) < len(panels):
        raise KermackError(
            f"this figure has {len(panels)} panels. Pass as many axes, as from plt.subplots(1, {len(panels)})."
        )
    for place, panel in zip(places, panels, strict=False):
        if panel.is_3d != (place.name == "3d"):
            raise KermackError(f"this figure needs axes {'with' if panel.is_3d else 'without'} projection='3d'.")
        with matplotlib.rc_context({"text.parse_math": False}):
            for label, handle in _draw_panel(place, panel, 1, False).items():
                handle.set_label(label)
            if len(labels := place.get_legend_handles_labels()[1]) > 1:  # with what was there before
                inches = place.get_position().width * place.get_figure(root=True).get_figwidth()
                across = max(1, int(inches / (0.6 + 0.07 * max(map(len, labels)))))
                above = (0, 1.1 if place.get_title() else 1)
                place.legend(loc="lower left", bbox_to_anchor=above, ncols=across, frameon=False, fontsize="small")
    return places[0].get_figure(root=True)


def _overlaid(panels: list[Panel]) -> Panel:
    """One panel for several. Each keeps one entry in the legend, and gets a colour of its own if it has none."""
    order = ["line", "marker", "points"]
    mains = [min(panel.layers, key=lambda x: [*order, x.kind].index(x.kind)) for panel in panels]
    alike, layers = len({main.colour for main in mains}) < len(mains), []
    for index, (panel, main) in enumerate(zip(panels, mains, strict=True)):
        for layer in panel.layers:
            colour = style.run_colour(index) if alike and layer.colour == main.colour else layer.colour
            layers.append(replace(layer, label=(panel.title or panel.y_label) * (layer is main), colour=colour))
    shared = panels[0].y_label if len({panel.y_label for panel in panels}) == 1 else ""
    return replace(panels[0], layers=layers, title="", y_label=shared)


def to_matplotlib(figure: Figure) -> matplotlib.figure.Figure:
    panels, first = figure.panels, figure.panels[0]
    if first.layers[0].kind == "compartments":
        left, right, bottom, top = diagram.extent(first.layers)
        canvas = _Canvas((max(style.WIDTH, right - left), top - bottom))
        diagram.draw_diagram(canvas.add_axes((0, 0, 1, 1)), first.layers)
        return canvas
    count = len(panels)
    columns = min(count, 5) if figure.shared_labels else count if count <= 3 else 2 if count == 4 else 3
    rows = math.ceil(count / columns)
    height = 4.2 if first.is_3d else {1: 2.95, 2: 2.2, 3: 2.0}.get(columns, 1.2) * rows + 0.3 * (count > 1)
    canvas = _Canvas((style.WIDTH, height), layout="constrained")
    handles: dict[str, Any] = {}
    for index, panel in enumerate(panels, 1):
        axes = canvas.add_subplot(rows, columns, index, projection="3d" if panel.is_3d else None)
        for label, handle in _draw_panel(axes, panel, columns, figure.shared_labels).items():
            handles.setdefault(label, handle)
    if figure.shared_labels:
        canvas.supxlabel(first.x_label, size=8.5)
        canvas.supylabel(first.y_label, size=8.5)
    if len(handles) > 1:
        labels = [textwrap.fill(label, 80) for label in handles]
        fitting = max(1, int(100 / (9 + max(map(len, labels)))))
        across = math.ceil(len(labels) / math.ceil(len(labels) / fitting))
        canvas.legend(list(handles.values()), labels, loc="outside upper center", ncols=across, columnspacing=1.4)
    return canvas


def _draw_panel(axes: Any, panel: Panel, columns: int, small: bool) -> dict[str, Any]:
    """Returns the handles for the legend, by label."""
    handles: dict[str, Any] = {}
    for layer in panel.layers:
        handle = _draw(axes, layer, panel)
        if layer.label and handle is not None:
            handles.setdefault(layer.label, handle)
    _frame(axes, panel, columns, small)
    return handles


def _draw(axes: Any, layer: Layer, panel: Panel) -> Any:
    """Returns the handle for the legend."""
    data, colour = layer.data, layer.colour
    line = {"color": colour, "linestyle": style.DASHES[layer.dash % len(style.DASHES)]}
    x, y, options = data.get("x"), data.get("y"), layer.options
    match layer.kind:
        case "line":
            return axes.plot(*data.values(), **line | options)[0]
        case "points":
            dots = {
                "marker": "o",
                "ms": 3.2,
                "mfc": "white",
                "mew": 0.9,
                "rasterized": np.size(data["x"]) > RASTER_FROM_POINTS,
            }
            return axes.plot(*data.values(), color=colour, linestyle="none", zorder=1.9, **dots | options)[0]
        case "marker":
            return axes.plot(
                x,
                y,
                color=colour,
                linestyle="none",
                zorder=5,
                clip_on=False,
                **{"marker": "o", "ms": 6} | options,
            )[0]
        case "text":
            for place, words in zip(zip(data["x"], data["y"], strict=True), data["text"], strict=True):
                axes.annotate(words, place, textcoords="offset points", color=colour, size=7.5, zorder=6, **options)
        case "bars":
            return axes.bar(x, y, bottom=data.get("base"), yerr=data.get("error"), color=colour, linewidth=0, **options)
        case "band":
            return axes.fill_between(
                x, data["low"], data["high"], color=colour, linewidth=0, **{"alpha": 0.2} | options
            )
        case "level":
            return axes.axhline(data["y"][0], **line, linewidth=0.9, zorder=1.5)
        case "mark":
            return axes.axvline(data["x"][0], **line, linewidth=0.9, zorder=1.5)
        case "arrows":
            axes.quiver(
                x,
                y,
                data["u"],
                data["v"],
                color=colour,
                angles="xy",
                scale_units="xy",
                scale=1,
                pivot="mid",
                width=0.0024,
                headwidth=4,
            )
        case "contour":
            if np.nanmin(data["z"]) < 0 < np.nanmax(data["z"]):
                axes.contour(x, y, data["z"], [0], colors=colour, linewidths=1.2, linestyles=[line["linestyle"]])
                return axes.plot([], [], **line, linewidth=1.2)[0]
        case "image":
            _image(axes, layer, panel)
        case "surface":
            axes.plot_surface(
                x,
                y,
                data["z"],
                cmap="viridis",
                rcount=90,
                ccount=90,
                linewidth=0,
                antialiased=False,
                rasterized=True,
            )
    return None


def _image(axes: Any, layer: Layer, panel: Panel) -> None:
    z, scale = layer.data["z"], layer.options.get("scale")
    norm: Any = colors.LogNorm() if scale == "log" else None
    if scale == "signed":
        norm = colors.TwoSlopeNorm(0, min(np.nanmin(z), -1e-12), max(np.nanmax(z), 1e-12))
    palette = "RdBu_r" if scale == "signed" else "viridis"
    mesh = axes.pcolormesh(
        layer.data["x"], layer.data["y"], z, cmap=palette, norm=norm, shading="nearest", rasterized=True
    )
    bar = axes.figure.colorbar(mesh, label=panel.z_label)
    if scale == "signed":  # each half of the bar has its own scale, and so its own ticks
        ticks = [t for end in (norm.vmin, norm.vmax) for t in ticker.MaxNLocator(3).tick_values(0, end)]
        bar.set_ticks(sorted({round(t, 12) for t in ticks if norm.vmin <= t <= norm.vmax}))
    _format_ticks(bar.ax.yaxis, scale == "log")


def _tick(value: float, ticks: Any) -> str:
    largest = np.abs(ticks).max()
    if value and (largest >= 1e10 or largest < 1e-4):
        mantissa, exponent = f"{value:.3e}".split("e")
        text = f"{float(mantissa):g}×10{str(int(exponent)).translate(_RAISED)}".removeprefix("1×")
    elif value and largest >= 2e5:
        text = f"{value / 1e6:,.9g} M"
    else:
        decimals = next(
            (d for d in range(14) if np.allclose(ticks, np.round(ticks, d), rtol=0, atol=1e-3 * np.ptp(ticks))),
            14,
        )
        text = f"{value + 0.0:{',' if largest >= 1e4 else ''}.{decimals}f}" if abs(value) > 1e-12 * largest else "0"
    return text.replace("-", "−")


def _format_ticks(axis: Any, log: bool) -> None:
    if not log:
        axis.set_major_formatter(lambda value, _: _tick(value, np.asarray(axis.get_majorticklocs())))
        return
    low, high = sorted(axis.get_view_interval())
    if low > 0 and high / low < 100:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)) if high / low > 4 else ticker.MaxNLocator(5))
    wide = low < 1e-4 or high > 1e7
    axis.set_major_formatter(lambda value, _: _tick(value, [np.inf]) if wide else f"{value:,.9g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def _frame(axes: Any, panel: Panel, columns: int, small: bool) -> None:
    room = 62 if columns == 1 else 44 if columns == 2 else 28
    if not small:
        axes.set(
            xlabel=textwrap.fill(panel.x_label, 90 // columns),
            ylabel=textwrap.fill(panel.y_label, room - 10 * (columns < 3)),
        )
    if small:
        axes.set_title("\n".join(textwrap.wrap(panel.title, 22)[:2]), size=6.5, pad=2)
        axes.tick_params(labelsize=6, pad=1.5, length=2)
    else:
        axes.set_title(textwrap.fill(panel.title, room))
    for name, axis, span in (("x", axes.xaxis, panel.x_range), ("y", axes.yaxis, panel.y_range)):
        if name in panel.log:
            getattr(axes, f"set_{name}scale")("log", nonpositive="mask")
        elif columns > 1 or panel.is_3d:
            axis.set_major_locator(
                ticker.MaxNLocator(3 if small or (columns == 3 and name == "x") else 5, steps=[1, 2, 2.5, 5, 10])
            )
        if span:
            axes.set(**{f"{name}lim": span})
        _format_ticks(axis, name in panel.log)
    if panel.categories:
        axes.set_xticks(range(len(panel.categories)), panel.categories)
    if panel.is_3d:
        axes.set_zlabel(panel.z_label, labelpad=8)
        axes.zaxis.set_major_locator(ticker.MaxNLocator(5))
        _format_ticks(axes.zaxis, False)
        axes.view_init(*panel.view)
        axes.set_box_aspect(None, zoom=0.92)
        for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
            axis.set_pane_color((0.98, 0.98, 0.98))
    elif not any(layer.kind in ("image", "arrows") for layer in panel.layers):
        axes.grid(axis="y", color=style.SETTINGS["grid.color"])
        axes.set_axisbelow(True)
