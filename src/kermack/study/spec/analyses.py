"""The entries under ``analyses``, told apart by ``kind``."""

from typing import Annotated, Literal

from pydantic import Field

from kermack import limits
from kermack.files.yamlfile import Formula, Names
from kermack.study.spec.base import SPACING, TIME, Computed, Flag, OnModel, Seeded
from kermack.study.spec.computed import STATE, Axes, FromPosterior, Positive
from kermack.study.spec.fits import Fitting


class Lyapunov(Seeded, OnModel):
    step = "dynamics.lyapunov"
    kind: Literal["lyapunov"]
    until: Positive
    settle: float = Field(0, ge=0)
    """The time left out at the start."""


class Convergence(OnModel):
    step = "dynamics.convergence"
    kind: Literal["convergence"]
    until: Positive
    steps: list[Positive] = Field(min_length=2)
    methods: list[Literal["euler", "euler_in_place", "rk4", "ddeint"]] = ["euler", "rk4"]


class Identity(Computed):
    """Is ``left`` equal to ``right`` for all values? They may use rate(x), diff(x, y) and characteristic(s)."""

    step = "equilibria.identity"
    kind: Literal["identity"]
    model: str | None = None
    left: Formula
    right: Formula = "0"
    let: dict[str, Formula] = {}
    """Names for expressions."""
    at: dict[str, Formula] = {}
    """Substituted last, in order."""
    equations: dict[str, Formula] = {}
    """In place of the model's, as a source prints them."""
    functions: Names = []
    """Names of arbitrary functions of one argument."""


class StabilityChart(OnModel):
    step = "equilibria.stability_chart"
    kind: Literal["stability_chart"]
    vary: Axes = Field(min_length=2, max_length=2)
    """The two parameters, and their values."""
    near: Annotated[dict[str, Formula], STATE] = {}
    """A state at or near the fixed point. States left out have their initial value."""

    def formulas(self) -> list[str]:
        return [*super().formulas(), *(text for axis in self.vary.values() for text in axis.formulas())]

    def changed(self) -> list[str]:
        return [*self.set, *self.vary, *self.near]

    def expressions(self) -> list[str]:
        return list(self.near.values())


class Bifurcation(OnModel):
    """Branches of equilibria over one parameter, with their fold, branch and Hopf points."""

    step = "bifurcation.bifurcation"
    kind: Literal["bifurcation"]
    vary: Annotated[dict[str, tuple[Formula, Formula]], Flag("NAME=LOW:HIGH")] = Field(min_length=1, max_length=1)
    """The parameter, and the two ends of its range."""
    searches: int = Field(7, ge=1, le=1000)
    """At how many values inside the range all equilibria are sought, to start branches from."""

    def formulas(self) -> list[str]:
        return [*super().formulas(), *(end for ends in self.vary.values() for end in ends)]

    def changed(self) -> list[str]:
        return [*self.set, *self.vary]


class Drawing(Seeded, OnModel):
    until: Annotated[Positive, TIME]
    """The end of each run."""
    draw: Annotated[dict[str, str], Flag("NAME=DISTRIBUTION")] = {}
    """Parameters and their distributions, as in "uniform(0.2, 0.4)"."""

    def changed(self) -> list[str]:
        return [*self.set, *self.draw]


class Ensemble(FromPosterior, Drawing):
    step = "stochastic.ensemble"
    kind: Literal["ensemble"]
    every: Annotated[Positive | None, SPACING] = None
    """The spacing of the output."""
    runs: int = Field(1000, ge=1)
    """How many runs."""
    noise: Literal["auto", "exact", "tau", "none"] = "auto"
    """How events happen at random. auto is exact up to 10,000 individuals."""
    size: Annotated[Formula | None, Flag("EXPR")] = None
    """The individuals in one unit of a state: the population, if they are shares. By default the model's, or 1."""

    def expressions(self) -> list[str]:
        return [self.size] if self.size else []


class Sensitivity(Drawing):
    step = "stochastic.sensitivity"
    kind: Literal["sensitivity"]
    outcome: Annotated[Formula, Flag("EXPR")]
    """An expression of a sweep's columns, such as I_peak."""
    samples: int = 4096
    """A power of two."""


class Comparison(Computed):
    """Fits to the same data, side by side: AIC and back-tests."""

    step = "fit.comparison"
    kind: Literal["comparison"]
    fits: dict[str, str] = Field(min_length=1)
    """A label to a fit."""

    def uses(self) -> dict[str, tuple[str, ...]]:
        return dict.fromkeys(self.fits.values(), ("fits",))


class Regions(Fitting):
    """One fit for each region. Values and bounds may use first.COLUMN, last.COLUMN and highest.COLUMN."""

    step = "regions.fit_regions"
    kind: Literal["regions"]
    threshold: dict[str, float] = {}
    """A region starts on the first day on which each of these columns has reached its value."""
    require: dict[str, float] = {}
    """Only regions in which each of these columns reaches its value are taken."""
    jobs: int = Field(4, ge=1, le=limits.JOBS)

    @property
    def parts(self) -> int:
        return self.jobs


Analysis = Annotated[
    Lyapunov | Convergence | Identity | StabilityChart | Bifurcation | Ensemble | Sensitivity | Comparison | Regions,
    Field(discriminator="kind"),
]
