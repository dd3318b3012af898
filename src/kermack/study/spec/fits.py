"""Fits."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from kermack import limits
from kermack.data import options
from kermack.files.yamlfile import Formula, Names, Strict
from kermack.study.spec.base import Flag, OnModel, Seeded, Settings
from kermack.study.spec.computed import DATE, Positive, Stepping


class Backtest(Strict):
    horizons: list[Positive] = Field([7, 14], min_length=1)
    """In the data's unit of time, as are 'first' and 'every'."""
    first: Positive | None = None
    """The first time up to which the model is fitted."""
    every: Positive | None = None
    budget: int | None = Field(None, ge=100)


def _switched(value: Any) -> Any:
    word = str(value).lower()
    return {} if word in ("true", "yes") else None if word in ("false", "no") else value


def _ends(value: Any) -> Any:
    if isinstance(value, str | int | float) and str(value).count(":") != 1:
        raise ValueError("give its two bounds, as in 0:30.")
    return value.split(":") if isinstance(value, str) else value


class Fitting(Seeded, OnModel):
    data: str
    """A dataset."""
    observe: Annotated[dict[str, str], Flag("EXPR=COLUMN")] = Field(min_length=1)
    """An expression of the model, or new(expression) for its growth in each row, to the column that measures it."""
    estimate: Annotated[dict[str, tuple[Formula, Formula]], Flag("NAME=LOW:HIGH")] = {}
    """Parameters and initial values, each with its bounds."""
    whole: Names = []
    """Those among the estimated that are whole numbers."""
    loss: Literal["squares", "poisson", "negbin", "log", "student"] = "squares"
    """Least squares; Poisson or negative binomial counts; Gaussian errors of the logarithm; or Student's t."""
    errors: Literal["auto", "independent", "ar1", "accumulated"] = "auto"
    """How the errors depend on each other, for robust intervals, refits and forecasts. auto judges by the residuals."""
    lead: Annotated[
        tuple[Formula, Formula] | None,
        BeforeValidator(_ends, json_schema_input_type=tuple[Formula, Formula] | str | None),
        Flag("LOW:HIGH"),
    ] = None
    """Estimate how long before the first row the model starts, within these bounds."""
    days: Annotated[Positive | None, Flag("N")] = None
    """The length of the window, in the data's unit of time."""
    origin: Annotated[Formula | None, DATE] = None
    """The date or time that is the model's time zero, on or before the first row used. By default, that row."""
    time_unit: Annotated[str | None, Flag("UNIT")] = None
    """The unit to which the data's times are converted, such as years. By default, dates count in days."""
    covers: options.Covers | None = None
    """The time that a row's count covers: one step starting or ending at its date, or all since the previous row."""
    budget: int | None = Field(None, ge=1)
    """The most solves that the search may use."""
    derived: Annotated[dict[str, Formula], Flag("NAME=EXPR", "derive")] = {}
    """Expressions of the parameters and initial values to report too."""
    backtest: Annotated[
        Backtest | None, BeforeValidator(_switched, json_schema_input_type=Backtest | bool | None), Flag(switch=True)
    ] = None
    """Refit on earlier windows and predict ahead; by default 7 and 14 units of time."""

    @model_validator(mode="after")
    def _one_start(self) -> "Fitting":
        if self.lead and self.origin is not None:
            raise ValueError("'origin' sets the model's start, and 'lead' estimates it. Keep one of the two.")
        return self

    def formulas(self) -> list[str]:
        return [*super().formulas(), *(bound for pair in (*self.estimate.values(), self.lead or ()) for bound in pair)]

    def uses(self) -> dict[str, tuple[str, ...]]:
        return {self.data: ("datasets",)}

    def changed(self) -> list[str]:
        return [*self.set, *self.estimate]

    def expressions(self) -> list[str]:
        return [*self.observe, *self.derived.values()]


class Fit(Stepping, Fitting):
    """With nothing to estimate, it scores the values that are set."""

    step = "fit.fit"
    region: Annotated[str | None, Flag("NAME")] = None
    """The region to fit."""
    start: Annotated[Formula | None, DATE] = None
    """The first date or time to use."""
    search: Literal["global", "random", "local"] = "global"
    """Over the whole box, among random draws, or downhill from a guess."""
    guess: Settings = {}
    """Where a local search starts. By default, at the model's values."""
    repeats: int = Field(0, ge=0, le=100_000)
    """Repeat the search with this many further seeds, to see how much its result owes to luck."""
    intervals: bool = False
    """95% profile-likelihood intervals."""
    bootstrap: int = Field(0, ge=0, le=100_000)
    """The number of refits, for bands and derived quantities."""
    posterior: bool = False
    """Sample the posterior too."""
    priors: Annotated[dict[str, str], Flag("NAME=DISTRIBUTION", "prior")] = {}
    """For the posterior, as in "normal(2, 1)". The bounds truncate a prior; without one it is uniform."""
    draws: int = Field(16_000, ge=1000, le=limits.POSTERIOR_DRAWS)
    """About how many draws of the posterior to keep."""
    posterior_budget: int = Field(8_000_000, ge=1, le=limits.EVALUATIONS)
    """About the most solves that sampling may use."""
    forecast: Annotated[Positive | None, Flag("DAYS")] = None
    """Quantiles of the observations in this much time after the last row, in the data's unit."""

    @model_validator(mode="after")
    def _sampled(self) -> "Fit":
        if self.priors and not self.posterior:
            raise ValueError("priors only shape a posterior. Ask for 'posterior' too.")
        return self

    def formulas(self) -> list[str]:
        return [*super().formulas(), *self.guess.values()]

    def changed(self) -> list[str]:
        return [*super().changed(), *self.guess]
