"""The model file, format 1."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from kermack.files.yamlfile import Formula, Names, Strict

# A key with nothing under it is an empty section.
Formulas = Annotated[dict[str, Formula], BeforeValidator(lambda value: {} if value is None else value)]


def _counted(value: Any) -> Any:
    if isinstance(value, list):
        raise ValueError("give one state, or states with their counts, as in {A: 1, B: 2}.")
    return {} if value is None else value if isinstance(value, dict) else {value: 1}


Side = Annotated[
    dict[str, Annotated[float, Field(gt=0)]],
    BeforeValidator(_counted, json_schema_input_type=str | dict[str, float] | None),
]


class FlowEntry(Strict):
    source: Side = Field({}, alias="from")
    """The state that loses, or a reaction's states with their counts. Leave it out for births."""
    target: Side = Field({}, alias="to")
    """The state that gains, or a reaction's states with their counts. Leave it out for deaths."""
    rate: Formula
    """Amount per unit of time."""
    infection: bool | None = None
    """Whether it makes new infections, where the guess is wrong."""


class EventEntry(Strict):
    at: Formula
    """The time: a number or an expression of parameters."""
    set: dict[str, Formula]
    """New values of states or parameters, as expressions of the values just before."""


class ModelFile(Strict):
    """A system of ordinary or delay differential equations."""

    format: int = 1
    name: str | None = None
    title: str | None = None
    states: dict[str, Formula] = Field(min_length=1)
    """Each state's initial value: a number, or an expression of parameters and other initial values."""
    parameters: Formulas = {}
    """Numbers, or expressions of other parameters, of the states or of t."""
    flows: list[FlowEntry] | None = None
    """Transfers between states. Give flows or equations."""
    equations: dict[str, Formula] | None = None
    """Each state's derivative. Give flows or equations."""
    history: Formulas = {}
    """A state's values before time zero, as an expression of t. By default, its initial value."""
    infected: Names = []
    """The infected states. Enables the reproduction number."""
    outputs: Formulas = {}
    """Derived series."""
    events: Annotated[list[EventEntry], BeforeValidator(lambda value: value or [])] = []
    labels: dict[str, str] = {}
    """Words for states, outputs and parameters, for legends and tables."""
    time_unit: str | None = None
    """For axes, as in 'days'."""
    unit: str | None = None
    """What the states measure, as in 'people'."""

    def extended(self, outputs: dict[str, str], events: list[EventEntry]) -> "ModelFile":
        changes: dict[str, Any] = {"outputs": self.outputs | outputs, "events": self.events + events}
        return self.model_copy(update=changes)
