"""A checked model, and the values that it starts from."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from kermack.arrays import Floats
from kermack.errors import KermackError, unknown
from kermack.models import display
from kermack.models.evaluate import evaluator
from kermack.models.expression import Node, number
from kermack.models.flows import Flow
from kermack.models.parser import Vocabulary, parse
from kermack.models.printing import display_name
from kermack.models.remainders import remainder_in
from kermack.models.schema import ModelFile


@dataclass(frozen=True)
class Event:
    at: Node
    changes: dict[str, Node]


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A model, as `kermack.load_model` returns it.

    ``name``, ``title``, ``states`` and ``parameters`` are public. The rest may change.
    """

    name: str
    title: str
    states: tuple[str, ...]
    starting: dict[str, Node]
    """Constant parameters and initial values, each after those it depends on."""
    varying: dict[str, Node]
    """Parameters that depend on time or on the states, as written."""
    written: dict[str, Node]
    """Each state's derivative, as written."""
    meanings: dict[str, Node]
    """Varying parameters and outputs, in terms of states, constant parameters and time."""
    outputs: tuple[str, ...] = ()
    flows: tuple[Flow, ...] = ()
    history: dict[str, Node] = field(default_factory=dict)
    events: tuple[Event, ...] = ()
    infected: tuple[str, ...] = ()
    labels: dict[str, str] = field(default_factory=dict)
    time_unit: str | None = None
    unit: str | None = None
    file: ModelFile | None = None
    """What it was built from."""

    def __repr__(self) -> str:
        return display.as_text(self)

    def _repr_latex_(self) -> str:
        return display.as_latex(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)

    @property
    def parameters(self) -> dict[str, float]:
        """The default value of each constant parameter."""
        values = self.resolve({})
        return {name: float(values[name]) for name in self.constants}

    @cached_property
    def constants(self) -> tuple[str, ...]:
        return tuple(name for name in self.starting if name not in self.states)

    @cached_property
    def equations(self) -> dict[str, Node]:
        """Each state's derivative in terms of states, constant parameters and time."""
        return {state: rate.substitute(self.meanings) for state, rate in self.written.items()}

    @cached_property
    def delays(self) -> tuple[Node, ...]:
        """The distinct delayed states in the equations."""
        return tuple(dict.fromkeys(term for rate in self.equations.values() for term in rate.delays))

    @cached_property
    def variables(self) -> tuple[str, ...]:
        """What a solver carries: the states, then the parameters that events change, then any remainders."""
        return (*self._changing, *self.remainders)

    @cached_property
    def _changing(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.states, *(name for e in self.events for name in e.changes)]))

    @cached_property
    def remainders(self) -> dict[str, Node]:
        """Each under a name of its own. No model file can have a space in a name."""
        moving = {"t", *self._changing}
        found = {f"rest of {state}": remainder_in(rate, state, moving) for state, rate in self.equations.items()}
        return {name: node for name, node in found.items() if node}

    @cached_property
    def rates(self) -> tuple[Node, ...]:
        """The derivative of each variable."""
        return tuple(self.equations.get(name, number(0)) for name in self.variables)

    @cached_property
    def depends_on_time(self) -> bool:
        return any("t" in rate.names for rate in self.rates)

    def label(self, name: str) -> str:
        return self.labels.get(name) or display_name(name)

    def setting_name(self, name: str) -> str:
        """A parameter's symbol; or for a state, that of its initial value."""
        return display_name(name) + ("(0)" if name in self.states else "")

    def expression(self, text: str, **functions: tuple[int, int]) -> Node:
        """Parse a formula of this model's names, with outputs and varying parameters written out."""
        vocabulary = Vocabulary([*self.starting, *self.meanings, "t"], self.states, functions)
        node = parse(text, vocabulary).substitute(self.meanings)
        self.check_lags([node])
        return node

    def check_lags(self, nodes: Iterable[Node]) -> None:
        for term in (term for node in nodes for term in node.delays):
            for name in term.args[0].names:
                if name in self.variables or name == "t":
                    raise KermackError(
                        f"the lag of {term.name} depends on {name!r}, which changes in time. "
                        "A lag must be a number or an expression of constant parameters."
                    )

    def check_settable(self, names: Iterable[str]) -> None:
        for name in names:
            if name in self.meanings:
                raise KermackError(f"{name!r} is a formula of time or the states. Set one of its parameters.")
            if name not in self.starting:
                raise unknown("parameter or state", str(name), [*self.constants, *self.states])

    def resolve(self, changes: Mapping[str, Any]) -> dict[str, Floats]:
        """Every constant parameter and initial value. Those defined by a changed one follow it."""
        self.check_settable(changes)
        values: dict[str, Floats] = {}
        with np.errstate(all="ignore"):
            for name, formula in self._starting_formulas:
                try:
                    value = changes[name] if name in changes else formula(values)
                    values[name] = np.asarray(value, dtype=float)
                except (TypeError, ValueError):
                    raise KermackError(f"the value of {name!r} must be numeric.") from None
        return values

    @cached_property
    def _starting_formulas(self) -> list[tuple[str, Any]]:
        return [(name, evaluator(node)) for name, node in self.starting.items()]

    def __getstate__(self) -> dict[str, Any]:
        # Closures cannot be pickled, and a model must be able to reach another process.
        return {key: value for key, value in vars(self).items() if key != "_starting_formulas"}
