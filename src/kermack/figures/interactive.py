"""A figure for a notebook: on a canvas that the user may go on drawing on, or on the user's own axes."""

from dataclasses import replace
from datetime import timedelta, timezone
from typing import Any

import matplotlib.axes
import matplotlib.figure
import numpy as np
import pandas as pd
from matplotlib import colors, dates

from kermack.errors import KermackError, described, warn
from kermack.figures import style
from kermack.figures.figure import Figure, Panel
from kermack.figures.fonts import no_font_for
from kermack.figures.kinds.clock import unit_on
from kermack.figures.render import draw_panel, styled, to_matplotlib
from kermack.figures.words import typeset


def for_user(figure: Figure, axes: Any) -> matplotlib.figure.Figure:
    """On a canvas of its own, which pyplot does not know of; or on the user's axes, in the user's style."""
    figure = replace(figure, panels=list(map(_in_date_numbers, figure.panels)))
    if axes is None:
        with styled(figure.look):
            _warn_of(typeset(canvas := to_matplotlib(figure)))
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
        _warn_of_another_clock(place, panel)
        with matplotlib.rc_context({"text.parse_math": False}):
            for label, handle in draw_panel(place, _told_apart(panel, place), (style.WIDTH, 3), False).items():
                handle.set_label(label)
            if panel.calendar and "x" not in panel.log:  # ticks that follow whatever is drawn next
                zone = timezone(timedelta(minutes=panel.calendar.zone))
                place.xaxis.set_major_locator(locator := dates.AutoDateLocator(zone, maxticks=8))
                place.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, zone))
                place.set_xlabel(panel.x_label if panel.calendar.labelled else "Date")
            if len(labels := place.get_legend_handles_labels()[1]) > 1:  # with what was there before
                inches = place.get_position().width * place.get_figure(root=True).get_figwidth()
                across = max(1, int(inches / (0.6 + 0.07 * max(map(len, labels)))))
                above = (0, 1.1 if place.get_title() else 1)
                place.legend(loc="lower left", bbox_to_anchor=above, ncols=across, frameon=False, fontsize="small")
            _warn_of(typeset(place))
    return places[0].get_figure(root=True)


def _warn_of(missing: str) -> None:
    if missing:
        warn(no_font_for(missing))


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


def _in_date_numbers(panel: Panel) -> Panel:
    """With matplotlib's own numbers for dates, so that the user's dates land where they should."""
    if not panel.calendar or "x" in panel.log:
        return panel
    ahead = pd.Timedelta(minutes=panel.calendar.zone)
    zero, days, layers = dates.date2num(pd.Timestamp(panel.calendar.origin) - ahead), panel.calendar.days, []
    for layer in panel.layers:
        moved = {"x": zero + days * np.asarray(layer.data["x"], dtype=float)} if "x" in layer.data else {}
        widths = {"width": days * layer.options.get("width", 0.8)} if layer.kind == "bars" else {}
        layers.append(replace(layer, data=layer.data | moved, options=layer.options | widths))
    span = panel.x_range and (zero + days * panel.x_range[0], zero + days * panel.x_range[1])
    return replace(
        panel,
        layers=layers,
        x_range=span,
        calendar=panel.calendar._replace(origin=str(pd.Timestamp(dates.get_epoch()) + ahead), days=1.0),
    )


def _warn_of_another_clock(place: Any, panel: Panel) -> None:
    """The x axis' gid keeps what an earlier result counted in."""
    unit = unit_on(panel.x_label)
    own, before = "dates" if panel.calendar else unit or "numbers", place.xaxis.get_gid()
    before = "pandas' periods" if getattr(place, "freq", None) and panel.calendar else before
    if before and before != own and ("numbers" not in (before, own) or "dates" in (before, own)):
        warn(
            f"these axes count time in {before}, and this result in {own}, so the two do not line up. "
            "Give dates=False, or one time_unit; or x_compat=True to pandas' plot."
        )
    place.xaxis.set_gid(own)


def _told_apart(panel: Panel, place: Any) -> Panel:
    """A line whose colour is already on the axes gets the next pattern of dashes."""
    drawn = [colors.to_hex(line.get_color()) for line in place.lines if line.get_linestyle() != "None"]
    return replace(
        panel,
        layers=[
            replace(x, dash=x.dash + drawn.count(colors.to_hex(x.colour))) if x.kind == "line" else x
            for x in panel.layers
        ],
    )
