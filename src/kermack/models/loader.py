"""Find a model file, parse its formulas and check that they fit together."""

import graphlib
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from kermack import bundled, limits
from kermack.errors import KermackError, described, located, unknown
from kermack.files.text import missing_file
from kermack.files.yamlfile import Document, as_content, read_yaml
from kermack.models.evaluate import evaluate
from kermack.models.expression import Node
from kermack.models.flows import Flow, derivatives
from kermack.models.model import Event, Model
from kermack.models.parser import NAME, Vocabulary, parse
from kermack.models.schema import ModelFile

ModelLike = Model | str | os.PathLike[str] | Mapping[str, Any]
Place = Callable[..., str]


def load_model(model: ModelLike) -> Model:
    """Load a built-in model by name, a model file by path, or a dict with a model file's keys.

    Raises `KermackError`, with the place and the remedy, if it is not a valid model.
    """
    if isinstance(model, Model):
        return model
    if isinstance(model, Mapping):
        document, name = Document("the model", as_content(model, "the model"), {}), "model"
    elif isinstance(model, str) and "\n" in model:
        raise KermackError("a model is a name, a path or a dict, not the text of a file. Pass yaml.safe_load(text).")
    elif isinstance(model, str | os.PathLike):
        path = find_model(os.path.expanduser(os.fsdecode(model)))
        document, name = read_yaml(path), path.stem
    else:
        raise KermackError(
            f"a model is a Model, a built-in model's name, a file's path or a dict; not {described(model)}."
        )
    return build_model(document.validate(ModelFile), name, document.place)


def find_model(model: str | os.PathLike[str], folder: Path = Path()) -> Path:
    """The file that ``model`` means: a path, a model in the project's folder, or a built-in one."""
    name = os.fspath(model)
    shelves = (folder / "config" / "models", bundled.MODELS)
    for path in (folder / name, *(shelf / f"{name}.yaml" for shelf in shelves)):
        if os.path.isfile(path):
            return path
    if Path(name).suffix or len(Path(name).parts) > 1:
        raise KermackError(f"{name}: {missing_file(folder / name)}")
    raise unknown("model", name, sorted(path.stem for shelf in shelves for path in shelf.glob("*.yaml")))


def build_model(file: ModelFile, default_name: str, place: Place) -> Model:
    """``place(*keys)`` gives the position of a key, for messages."""
    _check_names(file, place)
    states = tuple(file.states)

    def read(text: str, names: Iterable[str], *keys: str | int, delays: bool = False) -> Node:
        with located(place(*keys)):
            return parse(text, Vocabulary(list(names), states if delays else ()))

    everything = [*states, *file.parameters, *file.outputs, "t"]
    formulas = {
        name: read(text, everything, section, name, delays=True)
        for section, entries in (("parameters", file.parameters), ("outputs", file.outputs))
        for name, text in entries.items()
    }
    constants: dict[str, Node] = {}
    meanings: dict[str, Node] = {}
    for name in _in_dependency_order(formulas, place("parameters")):
        if name in file.parameters and set(formulas[name].names) <= set(constants):
            constants[name] = formulas[name]
        else:
            with located(place("parameters" if name in file.parameters else "outputs", name)):
                meanings[name] = formulas[name].substitute(meanings)
    initial = {name: read(text, [*constants, *states], "states", name) for name, text in file.states.items()}
    flows, written = _dynamics(file, place, partial(read, delays=True), everything)

    events = []
    for index, entry in enumerate(file.events):
        changes = {}
        for name, text in entry.set.items():
            _require(name, [*states, *constants], "state or constant parameter", place("events", index, "set"))
            changes[name] = read(text, everything, "events", index, "set", name).substitute(meanings)
            if changes[name].delays:
                raise KermackError(f"{place('events', index)}: an event cannot read a delayed state.")
        # A parameter defined by one that the event changes follows it, as it does under --set.
        for name, formula in constants.items():
            if name not in changes and set(formula.names) & set(changes):
                changes[name] = formula.substitute(changes)
        events.append(Event(read(entry.at, constants, "events", index, "at"), changes))

    for name in (*file.history, *file.infected):
        _require(name, states, "state", place("history" if name in file.history else "infected"))
    for name in file.labels:
        _require(name, everything, "name", place("labels", name))
    model = Model(
        name=file.name or default_name,
        title=file.title or file.name or default_name,
        states=states,
        starting=constants | {name: initial[name] for name in _in_dependency_order(initial, place("states"))},
        varying={name: formulas[name] for name in file.parameters if name in meanings},
        written=written,
        meanings=meanings,
        outputs=tuple(file.outputs),
        flows=flows,
        history={name: read(text, [*constants, "t"], "history", name) for name, text in file.history.items()},
        events=tuple(events),
        infected=tuple(dict.fromkeys(file.infected)),
        labels=file.labels,
        time_unit=file.time_unit,
        unit=file.unit,
        file=file,
    )
    _check_values(model, place)
    return model


def _require(name: str, known: Iterable[str], kind: str, place: str) -> None:
    if name not in known:
        raise KermackError(f"{place}: {unknown(kind, name, known)}")


def _check_names(file: ModelFile, place: Place) -> None:
    with located(place("states")):
        limits.require_at_most(len(file.states), limits.STATES, "states", "Merge some compartments.")
    seen: dict[str, str] = {}
    for section in ("states", "parameters", "outputs"):
        for name in getattr(file, section):
            if not re.fullmatch(NAME, name) or re.search("[²³]", name):
                problem = "a name is made of letters, digits and _, and starts with a letter"
            elif name == "t":
                problem = "t is the time"
            elif name in seen:
                problem = f"{name!r} is already among the {seen[name]}"
            else:
                seen[name] = section
                continue
            raise KermackError(f"{place(section, name)}: {problem}. Rename it.")


def _in_dependency_order(formulas: dict[str, Node], place: str) -> list[str]:
    """The names as they were written, except that each follows those that it reads."""
    needs = {name: [other for other in node.names if other in formulas] for name, node in formulas.items()}
    try:
        level: dict[str, int] = {}
        for name in graphlib.TopologicalSorter(needs).static_order():
            level[name] = 1 + max((level[other] for other in needs[name]), default=0)
    except graphlib.CycleError as error:
        circle = " → ".join(error.args[1])
        raise KermackError(f"{place}: the definitions go in a circle ({circle}). Give one a number.") from None
    return sorted(formulas, key=level.__getitem__)


def _dynamics(
    file: ModelFile, place: Place, read: Callable[..., Node], names: list[str]
) -> tuple[tuple[Flow, ...], dict[str, Node]]:
    if bool(file.flows) == bool(file.equations):
        found = "both" if file.flows else "neither"
        raise KermackError(f"{place()}: give either 'flows' or 'equations'; the file has {found}.")
    if file.equations:
        for name in file.equations:
            _require(name, file.states, "state", place("equations", name))
        for name in file.states:
            if name not in file.equations:
                raise KermackError(f"{place('equations')}: {name} has no equation. If it is constant, give it 0.")
        return (), {name: read(file.equations[name], names, "equations", name) for name in file.states}
    flows = []
    for index, entry in enumerate(file.flows or ()):
        if entry.source == entry.target:
            raise KermackError(f"{place('flows', index)}: a flow needs 'from', 'to' or both, and they must differ.")
        rate = read(entry.rate, names, "flows", index, "rate")
        for key, side in (("from", entry.source), ("to", entry.target)):
            for end in side:
                _require(end, file.states, "state", place("flows", index, key))
        if entry.infection and not {*entry.source, *entry.target} & set(file.infected):
            raise KermackError(
                f"{place('flows', index, 'infection')}: a flow of new infections must lead to an infected state. "
                "Add its 'to' state to 'infected'."
            )
        flows.append(Flow(entry.source, entry.target, rate, entry.infection))
    return tuple(flows), derivatives(file.states, flows)


def _check_values(model: Model, place: Place) -> None:
    values = model.resolve({})
    for name, value in values.items():
        if not math.isfinite(value):
            where = place("states" if name in model.states else "parameters", name)
            raise KermackError(f"{where}: the value is {value}, not a finite number. Correct the formula.")
    with located(place("flows" if model.flows else "equations")):
        formulas = [*model.equations.values(), *model.meanings.values()]
        model.check_lags(formulas)
        for term in (term for formula in formulas for term in formula.delays):
            if not (lag := evaluate(term.args[0], values)) >= 0:
                raise KermackError(
                    f"the lag of {term.name} is {lag:g}; it cannot be negative. Write {term.name}(t - lag)."
                )
    for index, event in enumerate(model.events):
        if not evaluate(event.at, values) >= 0:
            raise KermackError(f"{place('events', index, 'at')}: an event cannot come before time zero.")
