"""A figure as plain data: what is drawn, and also the numbers that are saved beside it."""

from dataclasses import dataclass, field
from typing import Any, Literal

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

    @property
    def is_3d(self) -> bool:
        return self.z_label is not None and not any(layer.kind == "image" for layer in self.layers)


@dataclass
class Figure:
    panels: list[Panel]
    shared_labels: bool = False
    """Label the axes once for all panels, as small multiples do."""

    def numbers(self) -> pd.DataFrame:
        frames = []
        for index, panel in enumerate(self.panels, 1):
            for layer in panel.layers:
                frame = pd.DataFrame({name: np.ravel(values) for name, values in layer.data.items()})
                for name, value in (
                    ("series", layer.label),
                    ("layer", layer.kind),
                    ("panel", panel.title or index),
                ):
                    frame.insert(0, name, value)
                frames.append(frame)
        return pd.concat(frames, ignore_index=True)
