"""Datasets, simulations, sweeps, fits, equilibria and functions."""

import math
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from kermack import limits
from kermack.data import options
from kermack.files.yamlfile import Formula, Names, Strict
from kermack.study.spec.base import Axis, Computed, OnModel, Seed, Settings

Method = Literal["auto", "compiled", "scipy", "stiff", "euler", "euler_in_place", "rk4", "ddeint"]
Positive = Annotated[float, Field(gt=0)]
MOST_KEPT_RUNS = 100


class Source(Strict):
    path: str | None = None
    """From the project's folder. With a URL too, the download is skipped while this file exists."""
    url: str | None = Field(None, pattern=r"^https?://")
    sha256: str | None = Field(None, pattern=r"^[0-9a-fA-F]{64}$")

    @model_validator(mode="after")
    def _complete(self) -> "Source":
        if not (self.path or self.url):
            raise ValueError("give a 'path' or a 'url'.")
        if self.url and not self.sha256:
            raise ValueError("a 'url' needs the file's 'sha256', so that the study always reads the same data.")
        return self


def _sources(value: Any) -> Any:
    items = value if isinstance(value, list) else [value]
    return [{"url" if "://" in item else "path": item} if isinstance(item, str) else item for item in items]


class Dataset(Computed):
    step = "dataset.clean"
    wording = Computed.wording | {"credit"}
    files: Annotated[
        list[Source], BeforeValidator(_sources, json_schema_input_type=str | Source | list[str | Source])
    ] = Field(min_length=1)
    region: str | None = None
    columns: dict[str, str] = {}
    """Role to header, where the header does not say."""
    date_order: options.DateOrder | None = None
    decimal: options.DecimalMark | None = None
    counts: options.Counts | None = None
    """For all columns; or by role or header, with '*' for the rest. 'rows' counts each row as one case."""
    encoding: str | None = None
    sheet: str | None = None
    weeks: options.Weeks | None = None
    """How weeks are numbered: from Monday (iso) or from Sunday (mmwr)."""
    absent: options.Absent = "unknown"
    """The daily count of a day that has no row."""
    duplicates: options.Duplicates | None = None
    """What to make of several rows for one place and time."""
    as_published: bool = False
    """Correct nothing: stalled recoveries, misspelt names, codes such as -999, a season's year, a total among parts."""
    suppressed: options.Suppressed = "unknown"
    """What a cell such as <5 is: unknown, zero, or half its limit."""
    start: str | None = None
    """The first date or time to keep."""
    end: str | None = None
    """The last date or time to keep."""
    credit: str | None = None
    """Who published the data, and under what licence."""


class Simulation(OnModel):
    step = "simulation.simulate"
    until: Formula
    every: Formula | None = None
    """The spacing of the output."""
    method: Method = "auto"
    step_size: Positive | None = Field(None, alias="step")
    rtol: Positive | None = None
    atol: Positive | None = None
    conserved: Names = []
    """Outputs that should stay constant. Each gets a column NAME_drift."""
    reproduction: bool = False
    """Add the effective reproduction number, R_eff."""

    def formulas(self) -> list[str]:
        return [*super().formulas(), self.until, self.every or "0"]

    def expressions(self) -> list[str]:
        return self.conserved


class Gridded(Strict):
    vary: dict[str, Axis] = {}
    """Every combination of these values."""
    scenarios: dict[str, dict[str, Formula]] = {}
    """Named sets of values."""
    labels: dict[str, str] = {}
    """Words for the scenarios, for legends."""

    @model_validator(mode="after")
    def _sized(self) -> "Gridded":
        if not (self.vary or self.scenarios):
            raise ValueError("give 'vary', 'scenarios' or both.")
        limits.require_at_most(self.points, limits.SWEEP_POINTS, "sweep points", "Use fewer values.")
        return self

    @property
    def points(self) -> int:
        return math.prod(axis.size for axis in self.vary.values()) * max(len(self.scenarios), 1)

    def grid_formulas(self) -> list[str]:
        varied = [text for axis in self.vary.values() for text in axis.formulas()]
        return varied + [text for changes in self.scenarios.values() for text in changes.values()]


class Sweep(OnModel, Gridded):
    step = "sweep.sweep"
    until: Formula
    every: Formula | None = None
    """Keep each run's trajectory too, at this spacing."""
    rtol: Positive | None = None
    atol: Positive | None = None
    points_per_job: int = Field(1_000_000, ge=1)

    @model_validator(mode="after")
    def _few_enough(self) -> "Sweep":
        if self.every:
            limits.require_at_most(self.points, MOST_KEPT_RUNS, "trajectories", "Leave out 'every'.")
        limits.require_at_most(self.parts, limits.JOBS, "jobs", "Raise 'points_per_job'.")
        return self

    @property
    def parts(self) -> int:
        return -(-self.points // self.points_per_job)

    def formulas(self) -> list[str]:
        return [*super().formulas(), *self.grid_formulas(), self.until, self.every or "0"]

    def changed(self) -> list[str]:
        return [*self.set, *self.vary, *(name for changes in self.scenarios.values() for name in changes)]


class Function(Computed, Gridded):
    """Formulas on a grid, with no equation to solve."""

    step = "function.tabulate"
    values: dict[str, Formula] = Field(min_length=1)
    """Each may use those before it, and lambertw."""
    set: Settings = {}

    def formulas(self) -> list[str]:
        return [*self.set.values(), *self.grid_formulas()]


class Fitting(OnModel):
    data: str
    """A dataset."""
    observe: dict[str, str] = Field(min_length=1)
    """An expression of the model, or new(expression), to the column that measures it."""
    estimate: dict[str, tuple[Formula, Formula]] = {}
    """Parameters and initial values, each with its bounds."""
    whole: Names = []
    """Those among them that are whole numbers."""
    loss: Literal["squares", "poisson", "negbin"] = "squares"
    days: Positive | None = None
    """The length of the window, in the data's unit of time."""
    origin: str | None = None
    """The date or time that is the model's time zero, on or before the first row used. By default, that row."""
    time_unit: str | None = None
    """The unit to which the data's times are converted, such as years. By default, dates count in days."""
    covers: options.Covers | None = None
    """The time that a row's count covers: one step starting or ending at its date, or all since the previous row."""
    budget: int | None = Field(None, ge=1)
    """The most solves that the search may use."""
    seed: Seed | None = None
    derived: dict[str, Formula] = {}
    """Expressions of the parameters and initial values to report too."""

    def formulas(self) -> list[str]:
        return [*super().formulas(), *(bound for pair in self.estimate.values() for bound in pair)]

    def uses(self) -> dict[str, tuple[str, ...]]:
        return {self.data: ("datasets",)}

    def changed(self) -> list[str]:
        return [*self.set, *self.estimate]

    def expressions(self) -> list[str]:
        return [*self.observe, *self.derived.values()]


class Backtest(Strict):
    horizons: list[Positive] = Field([7, 14], min_length=1)
    """In the data's unit of time, as are 'first' and 'every'."""
    first: Positive | None = None
    """The first time up to which the model is fitted."""
    every: Positive | None = None
    budget: int | None = Field(None, ge=100)


class Fit(Fitting):
    """With nothing to estimate, it scores the values that are set."""

    step = "fit.fit"
    region: str | None = None
    start: str | None = None
    search: Literal["global", "random", "local"] = "global"
    guess: Settings = {}
    """Where a local search starts. By default, at the model's values."""
    repeats: int = Field(0, ge=0, le=100_000)
    """Repeat the search with this many further seeds, to see how much its result owes to luck."""
    method: Method = "auto"
    step_size: Positive | None = Field(None, alias="step")
    intervals: bool = False
    """95% profile-likelihood intervals."""
    bootstrap: int = Field(0, ge=0, le=100_000)
    """The number of refits, for bands and derived quantities."""
    backtest: Backtest | None = None

    def formulas(self) -> list[str]:
        return [*super().formulas(), *self.guess.values()]

    def changed(self) -> list[str]:
        return [*super().changed(), *self.guess]


class Equilibria(OnModel):
    step = "equilibria.equilibria"
    at: dict[str, dict[str, Formula]] = {}
    """Further fixed points to judge, by name."""
    guess: dict[str, Formula] = {}
    """Also report where SciPy's root finder ends up from this state."""

    def expressions(self) -> list[str]:
        return [text for point in (*self.at.values(), self.guess) for text in point.values()]
