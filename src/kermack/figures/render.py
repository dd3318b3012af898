"""Draw a figure with matplotlib, and write it so that the same figure gives the same bytes."""

import io
import math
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
from matplotlib import colors

from kermack.errors import KermackError
from kermack.figures import diagram, style
from kermack.figures.axes import format_ticks, frame
from kermack.figures.figure import Figure, Layer, Look, Panel
from kermack.figures.fonts import no_font_for
from kermack.figures.words import typeset, wrapped
from kermack.files.output import write_bytes

_UNDATED: dict[str, dict[str, None]] = {
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "png": {"Software": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}
_USUAL = Look()
RASTER_FROM_POINTS = 3000


@contextmanager
def styled(look: Look = _USUAL) -> Iterator[None]:
    with matplotlib.style.context(["default", style.SETTINGS, look.settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Data has no positive|constrained_layout", UserWarning)
        yield


def check_format(path: Path) -> str:
    if (suffix := path.suffix[1:].lower()) not in _UNDATED:
        raise KermackError(f"{path}: a figure's name must end in .svg, .png or .pdf.")
    return suffix


def laid_out(figure: Figure, narrow: bool = False) -> tuple[matplotlib.figure.Figure, list[str]]:
    """With its warnings. Every format then gets the same layout, and none pays for it again."""
    canvas = to_matplotlib(figure, narrow)
    missing = typeset(canvas)
    if engine := canvas.get_layout_engine():
        engine.execute(canvas)
    canvas.set_layout_engine(None)
    return canvas, [no_font_for(missing)] if missing else []


def saved(canvas: matplotlib.figure.Figure, suffix: str, **options: Any) -> bytes:
    options |= {"pil_kwargs": {"compress_level": 3}} if suffix == "png" else {}  # far quicker, and little larger
    canvas.savefig(stream := io.BytesIO(), format=suffix, metadata=_UNDATED[suffix], **options)
    return stream.getvalue()


def write_figure(figure: Figure, paths: Sequence[Path]) -> list[str]:
    """Returns the warnings."""
    with styled(figure.look):
        canvas, doubts = laid_out(figure)
        for path in paths:
            write_bytes(path, saved(canvas, check_format(path)))
    return doubts


class _Canvas(matplotlib.figure.Figure):
    """Shows itself in a notebook, whether or not pyplot has been imported."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        with styled():
            self.savefig(stream := io.BytesIO(), format="png", dpi=200)
        return stream.getvalue(), {"width": round(100 * self.get_figwidth())}


def _grid(figure: Figure, width: float) -> tuple[int, int, float]:
    """The rows and columns of panels, and the height that suits them."""
    count, solid = len(figure.panels), figure.panels[0].is_3d
    columns = min(count, 5) if figure.shared_labels else count if count <= 3 else 2 if count == 4 else 3
    columns = min(columns, max(1, int(width / (1.1 if figure.shared_labels else 1.65 if count > 6 else 2))))
    rows = math.ceil(count / columns)
    each = width / (columns := math.ceil(count / rows))
    height = 1.2 if each < 1.7 else 1.8 if each < 2.5 else 2.1 if each < 5 else 2.7
    return rows, columns, (3.0 + 0.8 * (each > 5) if solid else height) * rows + 0.3 + 0.3 * figure.shared_labels


def to_matplotlib(figure: Figure, narrow: bool = False) -> matplotlib.figure.Figure:
    look = replace(figure.look, size=None) if narrow else figure.look
    panels = figure.panels
    first, width = panels[0], style.NARROW if narrow else look.size[0] if look.size else style.WIDTH
    if first.layers[0].kind == "compartments":
        left, right, bottom, top = diagram.extent(first.layers)
        canvas = _Canvas(look.size or (max(width, right - left), top - bottom))
        diagram.draw_diagram(canvas.add_axes((0, 0, 1, 1)), first.layers)
        return canvas
    rows, columns, height = _grid(figure, width)
    canvas = _Canvas(look.size or (width, height), layout="constrained")
    handles: dict[str, Any] = {}
    inches = width / columns, canvas.get_figheight() / rows
    for index, panel in enumerate(panels, 1):
        axes = canvas.add_subplot(rows, columns, index, projection="3d" if panel.is_3d else None)
        for label, handle in draw_panel(axes, panel, inches, figure.shared_labels).items():
            handles.setdefault(label, handle)
    size = matplotlib.rcParams["font.size"]
    if figure.shared_labels:
        x_label = "Date" if first.calendar and not first.calendar.labelled else first.x_label
        canvas.supxlabel(wrapped(x_label, int(120 * width / size)), size=size)
        canvas.supylabel(wrapped(first.y_label, int(100 * canvas.get_figheight() / size)), size=size)
    if len(handles) > 1:
        room = int(133 * width / size)
        labels = [wrapped(label, room - 14) for label in handles]
        fitting = max(1, int(room / (9 + max(len(line) for label in labels for line in label.split("\n")))))
        across = math.ceil(len(labels) / (lines := math.ceil(len(labels) / fitting)))
        canvas.legend(list(handles.values()), labels, loc="outside upper center", ncols=across, columnspacing=1.4)
        if not look.size:
            canvas.set_figheight(height + 0.17 * (lines - 1))
    return canvas


def draw_panel(axes: Any, panel: Panel, inches: tuple[float, float], small: bool) -> dict[str, Any]:
    """Returns the handles for the legend, by label."""
    handles: dict[str, Any] = {}
    for layer in panel.layers:
        handle = _draw(axes, layer, panel)
        if layer.label and handle is not None:
            handles.setdefault(layer.label, handle)
    frame(axes, panel, inches, small)
    return handles


def _draw(axes: Any, layer: Layer, panel: Panel) -> Any:
    """Returns the handle for the legend."""
    data, colour = layer.data, layer.colour
    line = {"color": colour, "linestyle": style.DASHES[layer.dash % len(style.DASHES)]}
    x, y, options = data.get("x"), data.get("y"), layer.options
    match layer.kind:
        case "line":
            if layer.directed and not panel.is_3d:
                _arrowhead(axes, layer)
            return axes.plot(*data.values(), gid="moves" if layer.moves else None, **line | options)[0]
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
                *(data[axis] for axis in "xyz" if axis in data),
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
                width=0.016,
                units="inches",
                minlength=0.6,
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
                cmap=matplotlib.rcParams["image.cmap"],
                rcount=90,
                ccount=90,
                linewidth=0,
                antialiased=False,
                rasterized=True,
            )
    return None


def _image(axes: Any, layer: Layer, panel: Panel) -> None:
    z, scale = layer.data["z"], layer.options.get("scale")
    norm = colors.LogNorm() if scale == "log" else colors.CenteredNorm() if scale == "signed" else None
    mesh = axes.pcolormesh(
        layer.data["x"],
        layer.data["y"],
        z,
        cmap="RdBu_r" if scale == "signed" else None,
        norm=norm,
        shading="nearest",
        rasterized=True,
    )
    bar = axes.figure.colorbar(mesh, label=wrapped(panel.z_label or "", 34))
    format_ticks(bar.ax.yaxis, scale == "log")


def _arrowhead(axes: Any, layer: Layer) -> None:
    """Which way an orbit goes, a fifth of the way along it."""
    points = np.column_stack([layer.data["x"], layer.data["y"]])
    steps = np.nan_to_num(
        np.hypot(*(np.diff(points, axis=0) / (np.nanmax(points, 0) - np.nanmin(points, 0) + 1e-300)).T)
    )
    if steps.any():
        at = int(np.searchsorted(steps.cumsum(), min(0.2 * steps.sum(), 0.6)))
        look = {"arrowstyle": "-|>", "color": layer.colour, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 13, "lw": 0}
        axes.annotate("", points[at + 1], points[at], arrowprops=look).set_in_layout(False)
