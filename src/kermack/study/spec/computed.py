"""Datasets, simulations, sweeps, equilibria and functions."""

import math
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from kermack import limits
from kermack.data import options
from kermack.files.yamlfile import Formula, Names, Strict
from kermack.study.spec.base import SPACING, TIME, Axis, Changes, Computed, Flag, OnModel, Settings

Method = Literal["auto", "compiled", "scipy", "stiff", "euler", "euler_in_place", "rk4", "ddeint"]
Positive = Annotated[float, Field(gt=0)]
Axes = Annotated[dict[str, Axis], Flag("NAME=LOW:HIGH:COUNT")]
MOST_KEPT_RUNS = 100
DATE, STATE = Flag("DATE"), Flag("STATE=VALUE", "at")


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
    region: Annotated[str | None, Flag("NAME")] = None
    """Keep one region."""
    columns: Annotated[dict[str, str], Flag("ROLE=HEADER", "column")] = {}
    """Role to header, where the header does not say. Roles: date, time, region, subregion, confirmed, deaths,
    recovered; and year, quarter, month, week, day, hour."""
    date_order: options.DateOrder | None = None
    """Where the dates do not settle it."""
    decimal: options.DecimalMark | None = None
    """The decimal mark, where the numbers do not settle it."""
    counts: Annotated[options.Counts | None, Flag("[COLUMN=]daily|cumulative")] = None
    """Overrides what the headers and values suggest: for all columns; or by role or header, with '*' for the rest.
    'rows' counts each row as one case."""
    encoding: Annotated[str | None, Flag("NAME")] = None
    """The code page, where the guess is wrong."""
    sheet: Annotated[str | None, Flag("NAME")] = None
    """The sheet of a workbook."""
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
    start: Annotated[Formula | None, DATE] = None
    """The first date or time to keep."""
    end: Annotated[Formula | None, DATE] = None
    """The last date or time to keep."""
    origin: Annotated[Formula | None, Flag(offered=False)] = None
    """The date or time from which t counts, in formulas, figures and fits. By default, the first row."""
    credit: str | None = None
    """Who published the data, and under what licence."""

    def paths(self) -> list[str]:
        return [source.path for source in self.files if source.path and not source.url]


class Tolerances(Strict):
    rtol: Annotated[Positive | None, Flag("R")] = None
    """The relative tolerance of each step."""
    atol: Annotated[Positive | None, Flag("A")] = None
    """An absolute tolerance. By default small states keep their digits."""


class Stepping(Strict):
    method: Annotated[Method, Flag("NAME")] = "auto"
    """auto, compiled, scipy or stiff; or with a step: euler, euler_in_place, rk4 or ddeint."""
    step_size: Annotated[Positive | None, Flag("H")] = Field(None, alias="step")
    """The step of a fixed-step method."""


class Solving(Stepping, Tolerances):
    pass


class Simulation(Solving, OnModel):
    step = "simulation.simulate"
    until: Annotated[Formula, TIME]
    """The end of the run."""
    every: Annotated[Formula | None, SPACING] = None
    """The spacing of the output."""
    conserved: Names = []
    """Outputs that should stay constant. Each gets a column NAME_drift."""
    reproduction: bool = False
    """Add the effective reproduction number, R_eff."""

    def formulas(self) -> list[str]:
        return [*super().formulas(), self.until, self.every or "0"]

    def expressions(self) -> list[str]:
        return self.conserved


class Gridded(Strict):
    vary: Axes = {}
    """Every combination of these values. They are evenly spaced, or with log by ratio."""
    scenarios: Annotated[dict[str, Changes], Flag("LABEL:NAME=VALUE,...", "scenario")] = {}
    """Named sets of values."""
    labels: Annotated[dict[str, str], Flag("LABEL=WORDS")] = {}
    """Words for the scenarios, for legends."""

    @model_validator(mode="after")
    def _sized(self) -> "Gridded":
        if not (self.vary or self.scenarios or getattr(self, "draws_from", None)):
            raise ValueError("give 'vary', 'scenarios' or both.")
        limits.require_at_most(self.points, limits.SWEEP_POINTS, "sweep points", "Use fewer values.")
        return self

    @property
    def points(self) -> int:
        return math.prod(axis.size for axis in self.vary.values()) * max(len(self.scenarios), 1)

    def grid_formulas(self) -> list[str]:
        varied = [text for axis in self.vary.values() for text in axis.formulas()]
        return varied + [text for changes in self.scenarios.values() for text in changes.values()]


class FromPosterior(Strict):
    draws_from: Annotated[str | None, Flag("FILE")] = None
    """Take parameter sets from a posterior: in a study, a fit's name; otherwise the table of its draws."""

    def uses(self) -> dict[str, tuple[str, ...]]:
        return {self.draws_from: ("fits",)} if self.draws_from else {}


class Sweep(Tolerances, FromPosterior, OnModel, Gridded):
    step = "sweep.sweep"
    until: Annotated[Formula, TIME]
    """The end of each run."""
    every: Annotated[Formula | None, SPACING] = None
    """Keep each run's trajectory too, at this spacing."""
    attractor: Annotated[Formula | None, Flag("EXPR")] = None
    """Record this series' peaks after the transient, a row for each, in place of the usual columns."""
    settle: Annotated[Formula | None, TIME] = None
    """The transient that an attractor leaves out. By default, half of the run."""
    period: Annotated[Formula | None, TIME] = None
    """Record the attractor at each multiple of this time, such as the period of a forcing, and not at its peaks."""
    runs: int = Field(100, ge=1)
    """How many of the posterior's draws each point gets."""
    points_per_job: int = Field(1_000_000, ge=1)

    @model_validator(mode="after")
    def _has_series(self) -> "Sweep":
        if (self.settle or self.period) and not self.attractor:
            raise ValueError("'settle' and 'period' shape an attractor. Name its series with 'attractor'.")
        return self

    @model_validator(mode="after")
    def _few_enough(self) -> "Sweep":
        if self.every:
            limits.require_at_most(self.points, MOST_KEPT_RUNS, "trajectories", "Leave out 'every'.")
        limits.require_at_most(self.parts, limits.JOBS, "jobs", "Raise 'points_per_job'.")
        return self

    @property
    def points(self) -> int:
        return super().points * (self.runs if self.draws_from else 1)

    @property
    def parts(self) -> int:
        return -(-self.points // self.points_per_job)

    def formulas(self) -> list[str]:
        times = [time or "0" for time in (self.every, self.settle, self.period)]
        return [*super().formulas(), *self.grid_formulas(), self.until, *times]

    def expressions(self) -> list[str]:
        return [self.attractor] if self.attractor else []

    def changed(self) -> list[str]:
        return [*self.set, *self.vary, *(name for changes in self.scenarios.values() for name in changes)]


class Root(Strict):
    of: Formula
    start: float = Field(0, alias="from")


class Function(Computed, Gridded):
    """Formulas on a grid, with no equation to solve."""

    step = "function.tabulate"
    values: dict[str, Formula] = Field(min_length=1)
    """Each may use those before it, and lambertw."""
    roots: dict[str, Root] = {}
    """Names to a formula of them, and where SciPy's root finder starts. The values may use them."""
    set: Settings = {}

    def formulas(self) -> list[str]:
        return [*self.set.values(), *self.grid_formulas()]


class Equilibria(OnModel):
    step = "equilibria.equilibria"
    at: Annotated[dict[str, dict[str, Formula]], STATE] = {}
    """A further fixed point to judge, or several by name. States left out keep their initial value."""
    guess: Annotated[dict[str, Formula], Flag("STATE=VALUE")] = {}
    """Also report where SciPy's root finder ends up from this state."""

    def expressions(self) -> list[str]:
        return [text for point in (*self.at.values(), self.guess) for text in point.values()]
