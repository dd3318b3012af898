"""The entries under ``figures``, told apart by ``kind``."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from kermack.files.yamlfile import Formula, Strict
from kermack.study.spec.base import Entry, Settings

RUNS = ("simulations", "sweeps")
TABLES = ("datasets", "simulations", "sweeps", "fits", "functions", "analyses")
Span = tuple[float, float]


def _labelled(value: Any) -> Any:
    items = [value] if isinstance(value, str) else value
    return (
        {item: item for item in items} if isinstance(items, list) and all(isinstance(i, str) for i in items) else items
    )


Labelled = Annotated[
    dict[str, str], BeforeValidator(_labelled, json_schema_input_type=str | list[str] | dict[str, Formula])
]
"""One item, a list, or labels to items. An item that is its own label gets the usual one."""


class Shown(Entry):
    wording = frozenset({"caption", "source", "beyond"})
    caption: str
    source: str | None = None
    """What it rebuilds, as in 'Figure 2.9'."""
    beyond: bool = False
    """Whether the report puts it under 'Beyond the source'."""


Inches = Annotated[float, Field(ge=1, le=50)]


class Looks(Strict):
    size: tuple[Inches, Inches] | None = None
    """Width and height, in inches."""
    font: str | None = None
    """An installed family, such as 'Liberation Serif' or 'serif'; or a font's file in the project."""
    font_size: float | None = Field(default=None, ge=3, le=40)
    """In points."""
    style: str | None = None
    """A matplotlib style file in the project."""

    def files(self) -> list[str]:
        font = self.font if (self.font or "").lower().endswith((".ttf", ".otf", ".ttc")) else None
        return [name for name in (font, self.style) if name]


class Figure(Shown, Looks):
    dates: Annotated[date | bool | None, Field(union_mode="left_to_right")] = None
    """For a run: the date of time zero, to put dates on its axis. Dated data have them, unless this is false."""
    x_label: str | None = None
    y_label: str | None = None
    x_range: Span | None = None
    y_range: Span | None = None
    log: Literal["x", "y", "xy"] | None = None


class WithOthers(Figure):
    beside: dict[str, Annotated[str, Field(pattern=r"^\w+\.\w+$")]] = {}
    """Labels to columns of other entries, as in cases.active, which are drawn too."""

    def uses(self) -> dict[str, tuple[str, ...]]:
        return {text.partition(".")[0]: ("simulations", "datasets") for text in self.beside.values()}


class Curves(WithOthers):
    """time_series draws trajectories and data; curves and function_family, the rows of any result's table."""

    kind: Literal["time_series", "curves", "function_family", "bars"]
    of: Labelled = Field(min_length=1)
    show: Labelled = {}
    """Columns, or expressions of them. By default the states. A stratified state is shown as its total."""
    x: str | None = None
    panels: Literal["one", "series", "runs", "groups"] = "one"
    """A panel for each series, for each run, or for each group of the strata."""
    until: list[float] = []
    """A panel for each of these ends of time."""
    levels: dict[str, Formula] = {}
    """Labelled horizontal lines."""
    marks: dict[str, Formula] = {}
    """Labelled vertical lines."""

    @model_validator(mode="after")
    def _can_have_others(self) -> "Curves":
        if self.beside and self.kind == "bars":
            raise ValueError("'beside' goes with curves, not with bars.")
        return self

    def formulas(self) -> list[str]:
        return [*self.show.values(), *self.levels.values(), *self.marks.values()]

    def uses(self) -> dict[str, tuple[str, ...]]:
        own = dict.fromkeys(self.of.values(), (*RUNS, "datasets") if self.kind == "time_series" else TABLES)
        return own | super().uses()


class Orbits(Figure):
    kind: Literal["pairs", "trajectory_3d"]
    of: Labelled = Field(min_length=1)
    states: list[str] = []
    view: Span = (25, -55)
    """Elevation and azimuth, in degrees."""
    lines: dict[str, list[list[Formula]]] = {}
    """Labelled lines through points, each with a value for each state."""

    def formulas(self) -> list[str]:
        return [text for points in self.lines.values() for point in points for text in point]

    def uses(self) -> dict[str, tuple[str, ...]]:
        return dict.fromkeys(self.of.values(), RUNS)


class Plane(Figure):
    kind: Literal["phase_plane", "direction_field"]
    of: Labelled = {}
    model: str | None = None
    """For the arrows and nullclines. By default, the model and values of the first run."""
    set: Settings = {}
    states: list[str] = Field([], max_length=2)
    field: bool = True
    arrows: Literal["direction", "speed"] = "direction"
    """Whether they all have one length, or are longer where the flow is faster."""
    nullclines: list[str] = []
    """The states whose nullclines are drawn."""
    equilibria: str | None = None

    @model_validator(mode="after")
    def _has_subject(self) -> "Plane":
        if not self.of and not (self.model and self.x_range and self.y_range):
            raise ValueError("give 'of', or else 'model', 'x_range' and 'y_range'.")
        return self

    def formulas(self) -> list[str]:
        return list(self.set.values())

    def uses(self) -> dict[str, tuple[str, ...]]:
        return dict.fromkeys(self.of.values(), RUNS) | ({self.equilibria: ("equilibria",)} if self.equilibria else {})


class Field2D(Figure):
    kind: Literal["surface", "heat_map"]
    of: str
    show: Labelled = Field(min_length=1, max_length=1)
    log_values: bool = False
    view: Span = (25, -55)

    def formulas(self) -> list[str]:
        return list(self.show.values())

    def uses(self) -> dict[str, tuple[str, ...]]:
        return {self.of: ("sweeps", "functions", "analyses")}


class FitFigure(Figure):
    kind: Literal["fit"]
    of: Labelled = Field(min_length=1)
    also: dict[str, str] = {}
    """States or outputs that were not fitted, each to the column to set beside it."""

    def uses(self) -> dict[str, tuple[str, ...]]:
        return dict.fromkeys(self.of.values(), ("fits",))


class Slider(WithOthers):
    """A sweep's runs, one at a time: in HTML by a slider for each varied name, and elsewhere as a still."""

    kind: Literal["slider"]
    of: str
    show: Labelled = {}
    x: str = "t"
    start: dict[str, Formula] = {}
    """The values of the still. By default, the middle ones."""
    compare: dict[str, list[Formula]] | None = None
    """Other values for the still to show, one name at a time. By default, the ends of each slider."""

    def formulas(self) -> list[str]:
        return [*self.show.values(), *self.start.values(), *(v for own in (self.compare or {}).values() for v in own)]

    def uses(self) -> dict[str, tuple[str, ...]]:
        return {self.of: ("sweeps",), **super().uses()}


class BifurcationDiagram(Figure):
    """Branches of equilibria, the attractors of a sweep, or both over one parameter."""

    kind: Literal["bifurcation"]
    of: Labelled = Field(min_length=1)
    show: Labelled = {}
    """A panel for each of these states, or expressions of them. By default the attractor's series, or one state."""
    marks: dict[str, Formula] = {}
    """Labelled vertical lines."""

    def formulas(self) -> list[str]:
        return list(self.marks.values())

    def uses(self) -> dict[str, tuple[str, ...]]:
        return dict.fromkeys(self.of.values(), ("bifurcation", "sweeps"))


# What each remaining kind draws: a section, or a kind of analysis.
SUBJECTS = {
    "search": ("fits",),
    "profiles": ("fits",),
    **dict.fromkeys(("posterior", "posterior_pairs", "traces", "forecast"), ("fits",)),
    "roots": ("equilibria",),
    "convergence": ("convergence", "fits"),
    "backtest": ("comparison", "fits"),
    "stability_chart": ("stability_chart",),
    "fan": ("ensemble",),
    "sensitivity": ("sensitivity",),
    "small_multiples": ("regions",),
}


class Summary(Figure):
    kind: Literal[
        "search",
        "profiles",
        "posterior",
        "posterior_pairs",
        "traces",
        "forecast",
        "roots",
        "convergence",
        "backtest",
        "stability_chart",
        "fan",
        "sensitivity",
        "small_multiples",
    ]
    of: str
    show: Labelled = {}
    """For a fan, the series. For a posterior, the quantities."""
    ranks: tuple[int, int] = (1, 30)
    """For small multiples, the first and last region by rank."""
    levels: dict[str, Formula] = {}

    def formulas(self) -> list[str]:
        return list(self.levels.values())

    def uses(self) -> dict[str, tuple[str, ...]]:
        return {self.of: SUBJECTS[self.kind]}


class FlowDiagram(Shown, Looks):
    kind: Literal["flow_diagram"]
    model: str


class Image(Shown):
    """A figure that was made elsewhere, or by a rule of the project's own."""

    kind: Literal["image"]
    file: str
    """SVG, PNG or JPEG, from the project's folder."""
    size: tuple[Inches, Inches] | None = None
    """Its width in inches. The height follows from that."""

    def paths(self) -> list[str]:
        return [self.file]


AnyFigure = Annotated[
    Curves | Orbits | Plane | Field2D | FitFigure | Slider | BifurcationDiagram | Summary | FlowDiagram | Image,
    Field(discriminator="kind"),
]
