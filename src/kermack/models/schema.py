"""The model file, format 1."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from kermack.files.yamlfile import Formula, Names, Strict

# A key with nothing under it is an empty section.
Formulas = Annotated[dict[str, Formula], BeforeValidator(lambda value: {} if value is None else value)]


class Stratified(Strict):
    """A state or a parameter with an element for each group."""

    by: Names = Field(min_length=1)
    """One stratum or several. A matrix has that of its rows, then that of its columns."""
    value: Any = None
    """A number or an expression for all elements; or a list for each stratum, nested; or labels with their values."""
    file: str | None = None
    """In place of value: a table beside the model file or in the project, with or without labels."""
    column: str | None = None
    """The header of a vector's column, in a file that has several."""
    decimal: Literal["point", "comma"] | None = None
    sheet: str | None = None
    encoding: str | None = None

    @model_validator(mode="after")
    def _one_source(self) -> "Stratified":
        if (self.value is None) == (not self.file):
            raise ValueError("give either 'value' or 'file'.")
        if not self.file and (self.column or self.decimal or self.sheet or self.encoding):
            raise ValueError("'column', 'decimal', 'sheet' and 'encoding' go with 'file'. Leave them out.")
        return self


class Series(Strict):
    """A parameter that follows a table. Outside its times it keeps the values at the ends."""

    by: Names = Field([], max_length=1)
    """A stratum. The values are then given for each label, or the file has a column for each."""
    times: list[Formula] | None = None
    values: list[Formula] | dict[str, list[Formula]] | None = None
    """One for each time. Both are numbers, or expressions of constant parameters."""
    file: str | None = None
    """In place of those: a table beside the model file or in the project, with a column of times or dates."""
    column: str | None = None
    """The header of the values, in a file that has several columns of them."""
    origin: str | None = None
    """The date or time in the file that is the model's time zero. By default the first date, or the time 0."""
    between: Literal["linear", "step"] = "linear"
    """A line from each value to the next, or each value until the next time."""

    @model_validator(mode="after")
    def _one_source(self) -> "Series":
        listed = self.times is not None, self.values is not None
        if any(listed) if self.file else not all(listed):
            raise ValueError("a series needs 'times' and 'values', or else a 'file'. For groups, give 'by'.")
        if (self.by and self.column) or (not self.file and bool(self.by) != isinstance(self.values, dict)):
            raise ValueError(
                "with 'by', each label has its own column or 'values', as in {child: [1, 2], adult: [1, 3]}."
            )
        if any(re.match(r"\d{4}-\d\d-\d\d", str(time)) for time in self.times or ()):
            raise ValueError("'times' are the model's own. Count them from time zero, or put the dates in a 'file'.")
        if not self.file and (self.column or self.origin):
            raise ValueError("'column' and 'origin' go with 'file'. Leave them out.")
        return self


class Initial(Strict):
    """A parameter that is computed once, at time zero, and then follows nothing."""

    initial: Formula
    """An expression of any names, at their first values."""


def _form_of_parameter(value: Any) -> str:
    if isinstance(value, Initial) or (isinstance(value, dict) and "initial" in value):
        return "a first value"
    series = isinstance(value, dict) and (
        value.keys() & {"times", "between", "origin"} or not value.keys() & {"by", "value"}
    )
    return "a series" if series or isinstance(value, Series) else _form(value)


def _form(value: Any) -> str:
    if isinstance(value, list):
        return "a list"
    return "by strata" if isinstance(value, dict | Stratified) else "a formula"


_NO_LIST: dict[str, Any] = {
    "custom_error_type": "list",
    "custom_error_message": "Expected a number or a formula. A list needs its stratum: {by: age, value: [1, 2]}",
}
Definition = Annotated[
    Annotated[Formula, Tag("a formula")] | Annotated[Stratified, Tag("by strata")], Discriminator(_form, **_NO_LIST)
]
Parameter = Annotated[
    Annotated[Formula, Tag("a formula")]
    | Annotated[Stratified, Tag("by strata")]
    | Annotated[Series, Tag("a series")]
    | Annotated[Initial, Tag("a first value")],
    Discriminator(_form_of_parameter, **_NO_LIST),
]


def _counted(value: Any) -> Any:
    if isinstance(value, list):
        raise ValueError("give one state, or states with their counts, as in {A: 1, B: 2}.")
    return {} if value is None else value if isinstance(value, dict) else {value: 1}


Side = Annotated[dict[str, Formula], BeforeValidator(_counted, json_schema_input_type=str | dict[str, Formula] | None)]


class FlowEntry(Strict):
    name: str | None = None
    """For a reader, and the reaction's id in SBML."""
    source: Side = Field({}, alias="from")
    """The state that loses, or a reaction's states with their counts. Leave it out for births."""
    target: Side = Field({}, alias="to")
    """The state that gains, or a reaction's states with their counts. Leave it out for deaths."""
    rate: Formula
    """Amount per unit of time."""
    infection: bool | None = None
    """Whether it makes new infections, where the guess is wrong."""
    stages: Formula | None = None
    """Makes the wait in the source Erlang, with this many stages and the same mean: a number or a parameter."""
    along: str | None = None
    """A stratum: the flow leads to its next group, and none leaves the last. Or a square matrix: it leads from each
    row's group to each column's, at the rate times that entry."""


class EventEntry(Strict):
    name: str | None = Field(None, pattern=r"^[A-Za-z][A-Za-z0-9_]*$")
    """For a run's list of firings. By default, its place among the events."""
    at: Formula | None = None
    """The time: a number or an expression of parameters."""
    every: Formula | None = None
    """Repeat it with this period."""
    until: Formula | None = None
    """The last time at which it may repeat."""
    when: Formula | None = None
    """In place of a time: a condition. It fires each time that this turns true, and not at the start."""
    set: dict[str, Formula]
    """New values of states or parameters, as expressions of the values just before."""
    at_start: bool = False
    """With 'when': it also fires if the condition holds at time zero."""
    simultaneous: bool = False
    """With 'when': it reads the values from before the other events that fire at that moment."""
    persistent: bool = True
    """With 'when': it fires even if an earlier event of that moment has made its condition false."""

    @model_validator(mode="before")
    @classmethod
    def _one_time(cls, value: Any) -> Any:
        if isinstance(value, dict) and isinstance(value.get("at"), list):
            raise ValueError("'at' is one time. Write an event for each, or repeat it with 'every'.")
        return value

    @model_validator(mode="after")
    def _one_trigger(self) -> "EventEntry":
        if (self.at is None) == (self.when is None):
            raise ValueError("give either 'at' or 'when'. To start repeats, 'at' is the time of the first.")
        if (self.every is not None and self.at is None) or (self.until is not None and self.every is None):
            raise ValueError("'every' repeats an 'at', and 'until' ends the repeats. Add or remove one.")
        if self.when is None and (self.at_start or self.simultaneous or not self.persistent):
            raise ValueError("'at_start', 'simultaneous' and 'persistent' go with 'when'. Leave them out.")
        return self


class ModelFile(Strict):
    """A system of ordinary or delay differential equations."""

    format: int = 1
    name: str | None = None
    title: str | None = None
    strata: Annotated[
        dict[str, Annotated[list[Formula], Field(min_length=1)]], BeforeValidator(lambda value: value or {})
    ] = {}
    """Ways to divide states and parameters into groups, each with its labels."""
    states: dict[str, Definition] = Field(min_length=1)
    """Each state's initial value: a number, or an expression of parameters and other initial values."""
    parameters: Annotated[dict[str, Parameter], BeforeValidator(lambda value: {} if value is None else value)] = {}
    """Numbers, or expressions of other parameters, of the states or of t; or series."""
    flows: list[FlowEntry] | None = None
    """Transfers between states."""
    equations: dict[str, Formula] | None = None
    """The derivative of each state; or beside flows, of some that no flow changes."""
    history: Formulas = {}
    """A state's values before time zero, as an expression of t. By default, its initial value."""
    infected: Names = []
    """The infected states. Enables the reproduction number."""
    outputs: Formulas = {}
    """Derived series. A parameter becomes one under its own name, as in beta: beta."""
    events: Annotated[list[EventEntry], BeforeValidator(lambda value: value or [])] = []
    labels: dict[str, str] = {}
    """Words for states, outputs and parameters, for legends and tables."""
    time_unit: str | None = None
    """For axes, as in 'days'."""
    unit: str | None = None
    """What the states measure, as in 'people'."""
    size: Formula | None = None
    """For stochastic runs: the individuals in one unit of a state, if that is not 1."""

    def extended(
        self, outputs: dict[str, str], events: list[EventEntry], infected: list[str], labels: dict[str, str]
    ) -> "ModelFile":
        changes: dict[str, Any] = {"outputs": self.outputs | outputs, "events": self.events + events}
        return self.model_copy(update=changes | {"infected": infected or self.infected, "labels": self.labels | labels})
