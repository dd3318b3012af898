"""What all entries of a study share."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from kermack.files.yamlfile import Formula, Names, Strict
from kermack.models.schema import EventEntry
from kermack.models.strata import suffix_of


@dataclass(frozen=True)
class Flag:
    """How a key is written as an option of a command, where its name and type do not say."""

    form: str = ""
    name: str = ""
    """If it is not the key, as where a repeated option gives one item of many."""
    switch: bool = False
    offered: bool = True
    """False for a key that means something only in a study."""


def by_element(values: Any) -> Any:
    """{I: {child: 1}} is {I_child: 1}."""
    if not isinstance(values, dict):
        return values
    flat: dict[str, Any] = {}
    for name, value in values.items():
        if isinstance(value, list):
            raise ValueError(f"{name} takes one value; or, if it has strata, a dict of labels: {{child: 1, adult: 0}}.")
        nested = isinstance(value, dict)
        flat |= by_element({f"{name}_{suffix_of(k)}": own for k, own in value.items()}) if nested else {name: value}
    return flat


Changes = Annotated[
    dict[str, Formula], BeforeValidator(by_element, json_schema_input_type=dict[str, Formula | dict[str, Any]])
]
# Sorted, so that reordering them reruns nothing.
Settings = Annotated[Changes, AfterValidator(lambda values: dict(sorted(values.items())))]
Seed = Annotated[int, Field(ge=0)]
TIME, SPACING, NAMED = Flag("T"), Flag("DT"), Flag("NAME=EXPR")


def _spaced(value: Any) -> Any:
    return {"values": value} if isinstance(value, list) else value


class Range(Strict):
    """A list of values, or ``count`` values from ``from`` to ``to``."""

    values: list[Formula] | None = Field(None, min_length=1)
    low: Formula | None = Field(None, alias="from")
    high: Formula | None = Field(None, alias="to")
    count: int | None = Field(None, ge=1)
    log: bool = False
    """Space the values by ratio."""

    @model_validator(mode="after")
    def _one_form(self) -> "Range":
        given = [part is not None for part in (self.low, self.high, self.count)]
        if any(given) if self.values else not all(given):
            raise ValueError("give a list of values, or all of 'from', 'to' and 'count'.")
        return self

    @property
    def size(self) -> int:
        return self.count or len(self.values or ())

    def formulas(self) -> list[str]:
        return self.values or [self.low or "", self.high or ""]


Axis = Annotated[Range, BeforeValidator(_spaced, json_schema_input_type=Range | list[Formula])]


class Entry(Strict):
    """Something that one job makes."""

    step: ClassVar[str]
    """The function in `kermack.study.steps` that makes it. Figures have none: `kermack.figures` draws them."""
    wording: ClassVar[frozenset[str]] = frozenset({"title", "beyond", "listed"})
    """Keys that only the report reads, so that changing one recomputes nothing."""

    def formulas(self) -> list[str]:
        """The expressions in which results of other entries may appear."""
        return []

    def paths(self) -> list[str]:
        """The files that it must have, from the project's folder. Its model is not among them."""
        return []

    def uses(self) -> dict[str, tuple[str, ...]]:
        """The entries that it names directly, each with the sections in which it may be."""
        return {}


class Computed(Entry):
    title: str | None = None
    """For the report."""
    beyond: bool = False
    """Whether the report puts it under 'Beyond the source'."""
    listed: bool = True
    """Whether the report summarises it without being asked. Applies to datasets, fits and equilibria."""

    @property
    def parts(self) -> int:
        """The number of jobs among which the work is split."""
        return 1


class Seeded(Strict):
    seed: Seed | None = None
    """The seed of all random numbers. By default the project's, or 0."""


class OnModel(Computed):
    model: str
    """A built-in model, a model in config/models, or a file. It may be SBML."""
    set: Settings = {}
    """Parameters and initial values: numbers or, in a study, expressions of other entries' results."""
    outputs: Annotated[dict[str, Formula], NAMED] = {}
    """Derived series, beside the model's own."""
    events: Annotated[list[EventEntry], Flag("{at: T, set: {NAME: EXPR}}", "event")] = []
    """Events, beside the model's own."""
    infected: Names = []
    """The infected states, in place of the model's own. They give a model from SBML its reproduction number."""
    labels: Annotated[dict[str, str], Flag("NAME=WORDS")] = {}
    """Words for the model's names, and for any scenarios, in legends and tables."""

    def formulas(self) -> list[str]:
        return list(self.set.values())

    def changed(self) -> list[str]:
        """The parameters and states to which it gives values."""
        return list(self.set)

    def expressions(self) -> list[str]:
        """Its expressions of the model's names."""
        return []
