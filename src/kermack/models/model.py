"""A checked model, and the values that it starts from."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from kermack.arrays import Floats
from kermack.errors import KermackError, listing, unknown
from kermack.models import display
from kermack.models.evaluate import evaluate, evaluator
from kermack.models.events import Event
from kermack.models.expression import Node, number, rewriter, symbol, total
from kermack.models.flows import Flow
from kermack.models.lags import NOT_DELAYED, with_delays_written_out
from kermack.models.parser import Vocabulary, parse
from kermack.models.printing import display_name, to_text
from kermack.models.remainders import remainder_in
from kermack.models.schema import ModelFile
from kermack.models.strata import Strata


@dataclass(frozen=True)
class Stages:
    """How a model's staged states were split."""

    stated: "Model"
    counts: dict[str, int]
    names: dict[str, tuple[str, ...]]
    """The stages of each state that has more than one."""

    def in_stages(self, formula: Node) -> Node:
        """With each such state, delayed or not, as the sum of its stages."""

        def change(node: Node) -> Node:
            if node.op in ("name", "delay") and node.name in self.names:
                return total(replace(node, name=stage) for stage in self.names[node.name])
            return node

        return formula.rewrite(change)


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
    without_flows: tuple[str, ...] = ()
    """The states that the file gives an equation."""
    history: dict[str, Node] = field(default_factory=dict)
    events: tuple[Event, ...] = ()
    infected: tuple[str, ...] = ()
    labels: dict[str, str] = field(default_factory=dict)
    time_unit: str | None = None
    unit: str | None = None
    file: ModelFile | None = None
    """What it was built from."""
    folders: tuple[Path, ...] = ()
    files: tuple[Path, ...] = ()
    """Where the tables that it names were looked for, and those that were read."""
    knots: Mapping[str, Sequence[Node]] = field(default_factory=dict)
    """Each series' times; from a file, only the first."""
    strata: Strata = field(default_factory=Strata)
    outline: "Model | None" = None
    """With one name and one formula for all the groups of a stratum. It can be printed, but not solved."""
    stages: Stages | None = None
    """Set where `kermack.models.stages` has split states, so that ``states`` has stages in their place."""
    staged: dict[tuple[int, ...], "Model"] = field(default_factory=dict, init=False)
    """The split models that have been made of this one, by their numbers of stages."""

    def __repr__(self) -> str:
        return display.as_text(self)

    def _repr_latex_(self) -> str:
        return display.as_latex(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)

    @property
    def parameters(self) -> dict[str, float]:
        """The default value of each constant parameter."""
        return {name: float(self.defaults[name]) for name in self.constants}

    @cached_property
    def defaults(self) -> Mapping[str, Floats]:
        return self.resolve({})

    @cached_property
    def constants(self) -> tuple[str, ...]:
        states = {*self.states, *(self.stages.names if self.stages else ())}
        return tuple(name for name in self.starting if name not in states)

    @property
    def stated(self) -> "Model":
        """With the states that results have as columns: a staged one is whole."""
        return self.stages.stated if self.stages else self

    @property
    def printed(self) -> "Model":
        return self.outline or self.stated

    def column(self, name: str) -> Node:
        """A state or an output, or the total of a stratified state, in terms of the states that are solved for."""
        formula = self.meanings.get(name) or total(map(symbol, self.strata.elements_of(name)))
        return self.stages.in_stages(formula) if self.stages else formula

    @cached_property
    def totals(self) -> tuple[str, ...]:
        """The stratified states."""
        states = set(self.stated.states)
        return tuple(name for name, elements in self.strata.elements.items() if elements[0] in states)

    @cached_property
    def stage_counts(self) -> dict[str, Node]:
        """The number of stages of each state that has yet to be split."""
        return {state: flow.stages for flow in self.flows if flow.stages for state in flow.sources or flow.takes}

    def count_stages(self, state: str, values: Mapping[str, Floats]) -> int:
        formula = self.stated.stage_counts[state]
        counts = np.unique(evaluate(formula, {name: values[name] for name in formula.names}))
        built = self.stages.counts[state] if self.stages else None
        if len(counts) > 1 or (built and (counts != built).any()):
            raise KermackError(
                f"{to_text(formula)} is the number of stages of {state}, which fixes how many equations there are, so "
                "it cannot be estimated, drawn or varied here. Set it, and compare one run for each whole number."
            )
        count = float(counts[0]) if counts.size else built or 1
        if not 1 <= count < np.inf or count % 1:
            named = f" ({to_text(formula)})" * bool(formula.names)
            raise KermackError(f"{state} is to have {count:g} stages{named}. Give a whole number, 1 or more.")
        return int(count)

    @cached_property
    def equations(self) -> dict[str, Node]:
        """Each state's derivative in terms of states, constant parameters and time."""
        if self.stage_counts:
            raise KermackError(f"{self.name} has stages, which must be written out first, by with_stages().")
        written_out = rewriter(lambda node: self.meanings.get(node.name, node) if node.op == "name" else node)
        return {state: written_out(rate) for state, rate in self.written.items()}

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
        return display_name(name) + ("(0)" if name in self.stated.states or name in self.totals else "")

    def setting(self, name: str, values: Mapping[str, Floats]) -> Floats:
        """One of the resolved values. A stratified name that was not set has what its elements share, or NaN."""
        if name in values:
            return values[name]
        own = np.array(np.broadcast_arrays(*(values[element] for element in self.strata.elements[name])))
        return np.where((own == own[0]).all(axis=0), own[0], np.nan)

    def expression(self, text: str, **functions: tuple[int, int]) -> Node:
        """Parse a formula of this model's names, with outputs and varying parameters written out."""
        return self._written_out(self.strata.single(self._parsed(text, functions)))

    def expressions_for(self, name: str, text: str) -> dict[str, Node]:
        """The same for each element of ``name``."""
        return {own: self._written_out(node) for own, node in self.strata.assign(name, self._parsed(text, {})).items()}

    def _parsed(self, text: str, functions: Mapping[str, tuple[int, int]]) -> Node:
        names = self.strata.with_wholes([*self.starting, *self.meanings, "t"])
        delayed = (names.keys() - NOT_DELAYED - functions.keys()) | set(self.stated.states)
        return parse(text, Vocabulary(names, delayed, functions, strata=self.strata.labels))

    def _written_out(self, node: Node) -> Node:
        node = with_delays_written_out(node, self.stated.meanings, self.stated.states, self._changing)
        node = node.substitute(self.meanings)
        return self.stages.in_stages(node) if self.stages else node

    def check_settable(self, names: Iterable[str]) -> None:
        for name in self.strata.elements_of(*names):
            if name in self.meanings:
                read = listing(other for other in self.stated.meanings[name].names if other != "t")
                raise KermackError(
                    f"{name!r} is a formula of time or the states. Set what it reads{f': {read}' * bool(read)}."
                )
            if name not in self.starting:
                raise unknown(
                    "parameter or state", str(name), self.strata.with_wholes([*self.constants, *self.stated.states])
                )

    def resolve(self, changes: Mapping[str, Any]) -> dict[str, Floats]:
        """Every constant parameter and initial value. Those defined by a changed one follow it.

        A stratified name sets each element that is not set itself, and is then among the values too.
        """
        self.check_settable(changes)
        wholes = {name: changes[name] for name in changes if name in self.strata.by}
        changes = self.strata.to_elements(changes)
        values: dict[str, Floats] = {}
        with np.errstate(all="ignore"):
            for name, formula in self._starting_formulas:
                try:
                    value = changes[name] if name in changes else formula(values)
                    values[name] = np.asarray(value, dtype=float)
                except (TypeError, ValueError):
                    raise KermackError(f"the value of {name!r} must be numeric.") from None
        # Without changes these are the file's defaults, which may ask for other stages than it was split into.
        for state in self.stages.counts if self.stages and changes else ():
            self.count_stages(state, values)
        return values | {name: np.asarray(value, dtype=float) for name, value in wholes.items()}

    @cached_property
    def _starting_formulas(self) -> list[tuple[str, Any]]:
        return [(name, evaluator(node)) for name, node in self.starting.items()]

    def __getstate__(self) -> dict[str, Any]:
        # Closures cannot be pickled, and a model must be able to reach another process.
        return {key: value for key, value in vars(self).items() if key != "_starting_formulas"}
