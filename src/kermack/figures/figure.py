"""A figure as plain data: what is drawn, and also the numbers that are saved beside it."""

from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

LayerKind = Literal[
    "line",
    "points",
    "marker",
    "text",
    "bars",
    "band",
    "arrows",
    "level",
    "mark",
    "image",
    "contour",
    "surface",
    "compartments",
    "flows",
]


@dataclass
class Layer:
    kind: LayerKind
    data: dict[str, Any]
    """Arrays of one shape, such as x, y and z."""
    label: str = ""
    colour: str = "#222222"
    dash: int = 0
    """Which line pattern."""
    options: dict[str, Any] = field(default_factory=dict)
    """For matplotlib."""
    directed: bool = False
    """Whether a line shows which way it goes."""
    stands_in: bool = False
    """Another frame, drawn only where there is no slider to reach it."""
    moves: bool = False
    """Whether a slider replaces it."""


class Calendar(NamedTuple):
    origin: str
    days: float
    """In one unit of time."""
    labelled: bool = False
    """Whether the user has given the axis its label."""
    zone: float = 0.0
    """The minutes by which its dates are ahead of UTC."""


@dataclass(frozen=True)
class Look:
    """What a user has asked for, over our style."""

    size: tuple[float, float] | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    cycle: list[tuple[str, str | None]] = field(default_factory=list)
    """Colours in place of ours, each with its style of line if it has one."""


@dataclass
class Frames:
    controls: dict[str, list[float]]
    """Each slider's label, and its values."""
    start: list[int]
    curves: list[list[dict[str, Any]]]
    """For each combination of values, with the last slider's changing fastest: the data of the layers that move."""

    @property
    def still(self) -> int:
        return int(np.ravel_multi_index(self.start, [*map(len, self.controls.values())]))


@dataclass
class Panel:
    layers: list[Layer]
    x_label: str = ""
    y_label: str = ""
    z_label: str | None = None
    """Makes the panel three-dimensional, unless it labels an image's colours."""
    title: str = ""
    log: str = ""
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    view: tuple[float, float] = (25, -55)
    categories: list[str] | None = None
    """Names for 0, 1, 2 ... on the x axis."""
    calendar: Calendar | None = None
    """Puts dates on the x axis."""
    from_zero: str = ""
    """The axes of amounts."""

    @property
    def is_3d(self) -> bool:
        return self.z_label is not None and not any(layer.kind == "image" for layer in self.layers)


@dataclass
class Figure:
    panels: list[Panel]
    shared_labels: bool = False
    """Label the axes once for all panels, as small multiples do."""
    frames: Frames | None = None
    look: Look = field(default_factory=Look)

    def _every_panel(self) -> list[Panel]:
        """With one for each frame."""
        if not self.frames:
            return self.panels
        (panel,), controls = self.panels, self.frames.controls
        moving, found = [layer for layer in panel.layers if layer.moves], []
        for values, curves in zip(product(*controls.values()), self.frames.curves, strict=True):
            title = ", ".join(f"{words} = {value:.9g}" for words, value in zip(controls, values, strict=True))
            layers = [replace(own, data=data) for own, data in zip(moving, curves, strict=True)]
            found.append(replace(panel, layers=layers, title=title))
        fixed = [layer for layer in panel.layers if not (layer.moves or layer.stands_in)]
        return [*found, replace(panel, layers=fixed, title="All")]

    def numbers(self) -> pd.DataFrame:
        frames = []
        for index, panel in enumerate(self._every_panel(), 1):
            for layer in panel.layers:
                frame = pd.DataFrame({name: np.ravel(values) for name, values in layer.data.items()})
                if panel.calendar and "x" in frame:
                    days = pd.to_timedelta((frame["x"] * panel.calendar.days).clip(-1e5, 1e5), "D").dt.round("s")
                    frame["date"] = (pd.Timestamp(panel.calendar.origin) + days).astype(str)
                for name, value in (
                    ("series", layer.label),
                    ("layer", layer.kind),
                    ("panel", panel.title or index),
                ):
                    frame.insert(0, name, value)
                frames.append(frame)
        return pd.concat(frames, ignore_index=True)
