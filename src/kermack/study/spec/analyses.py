"""The entries under ``analyses``, told apart by ``kind``."""

from typing import Annotated, Literal

from pydantic import Field

from kermack import limits
from kermack.files.yamlfile import Formula, Names
from kermack.study.spec.base import Axis, Computed, OnModel, Seed
from kermack.study.spec.computed import Fitting, Positive


class Lyapunov(OnModel):
    step = "dynamics.lyapunov"
    kind: Literal["lyapunov"]
    until: Positive
    settle: float = Field(0, ge=0)
    """The time left out at the start."""
    seed: Seed | None = None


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
    vary: dict[str, Axis] = Field(min_length=2, max_length=2)
    near: dict[str, Formula] = {}
    """A state at or near the fixed point. States left out have their initial value."""

    def formulas(self) -> list[str]:
        return [*super().formulas(), *(text for axis in self.vary.values() for text in axis.formulas())]

    def changed(self) -> list[str]:
        return [*self.set, *self.vary, *self.near]

    def expressions(self) -> list[str]:
        return list(self.near.values())


class Drawing(OnModel):
    until: Positive
    draw: dict[str, str] = {}
    """Parameters and their distributions, as in "uniform(0.2, 0.4)"."""
    seed: Seed | None = None

    def changed(self) -> list[str]:
        return [*self.set, *self.draw]


class Ensemble(Drawing):
    step = "stochastic.ensemble"
    kind: Literal["ensemble"]
    every: Positive | None = None
    runs: int = Field(1000, ge=1)
    noise: Literal["auto", "exact", "tau", "none"] = "auto"
    size: Formula = "1"
    """The individuals in one unit of a state: the population, if the states are shares."""

    def expressions(self) -> list[str]:
        return [self.size]


class Sensitivity(Drawing):
    step = "stochastic.sensitivity"
    kind: Literal["sensitivity"]
    outcome: Formula
    """An expression of a sweep's columns, such as I_peak."""
    samples: int = 4096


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
    Lyapunov | Convergence | Identity | StabilityChart | Ensemble | Sensitivity | Comparison | Regions,
    Field(discriminator="kind"),
]
