"""Find a model file, parse its formulas and check that they fit together."""

import math
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from kermack import bundled
from kermack.errors import KermackError, described, listing, located, unknown
from kermack.files.text import missing_file
from kermack.files.yamlfile import Document, as_content, read_yaml
from kermack.models.conditions import doubt_instants
from kermack.models.evaluate import evaluate
from kermack.models.events import Event, check_condition, check_schedule, check_times
from kermack.models.expression import ZERO, Node, minus
from kermack.models.flows import Flow, derivatives
from kermack.models.lags import at_time_zero, varies, with_delays_written_out
from kermack.models.model import Model
from kermack.models.reader import Place, Reader, in_dependency_order, require
from kermack.models.sbml.library import SBML_SUFFIXES, is_sbml
from kermack.models.schema import FlowEntry, Initial, ModelFile
from kermack.models.stages import check_flow, with_stages
from kermack.models.strata import Spread
from kermack.models.stratified_flows import flows_of, stated_derivatives

ModelLike = Model | str | os.PathLike[str] | Mapping[str, Any]


def load_model(model: ModelLike) -> Model:
    """Load a built-in model by name, a model file or an SBML file by path, or a dict with a model file's keys.

    Raises `KermackError`, with the place and the remedy, if it is not a valid model.
    """
    if isinstance(model, Model):
        return model
    folders = [Path().absolute()]
    if isinstance(model, Mapping):
        document, name = Document("the model", as_content(model, "the model"), {}), "model"
    elif isinstance(model, str) and "\n" in model:
        raise KermackError("a model is a name, a path or a dict, not the text of a file. Pass yaml.safe_load(text).")
    elif isinstance(model, str | os.PathLike):
        path = find_model(os.path.expanduser(os.fsdecode(model)))
        document, name = read_model(path)
        beside = path.absolute().parent
        folders = [beside, *(beside.parents[1:2] if beside.parts[-2:] == ("config", "models") else ()), *folders]
    else:
        raise KermackError(
            f"a model is a Model, a built-in model's name, a file's path or a dict; not {described(model)}."
        )
    return build_model(document.validate(ModelFile), name, document.place, folders)


def read_model(path: Path) -> tuple[Document, str]:
    """A model file, or an SBML file as one; and the name that the model has unless it states its own."""
    if not is_sbml(path):
        return read_yaml(path), path.stem
    from kermack.models.sbml.importing import read_sbml

    return read_sbml(path), Path(path.name.removesuffix(".gz")).stem


def find_model(model: str | os.PathLike[str], folder: Path = Path()) -> Path:
    """The file that ``model`` means: a path, a model in the project's folder, or a built-in one."""
    name = os.fspath(model)
    shelves, suffixes = (folder / "config" / "models", bundled.MODELS), (".yaml", *SBML_SUFFIXES)
    for path in (folder / name, *(shelf / (name + suffix) for shelf in shelves for suffix in suffixes)):
        if os.path.isfile(path):
            return path
    if Path(name).suffix or len(Path(name).parts) > 1:
        raise KermackError(f"{name}: {missing_file(folder / name)}")
    raise unknown("model", name, sorted(p.stem for shelf in shelves for p in shelf.glob("*") if p.suffix in suffixes))


def build_model(file: ModelFile, default_name: str, place: Place, folders: Sequence[Path] = (Path(),)) -> Model:
    """``place(*keys)`` gives the position of a key, for messages. The model's tables are looked for in ``folders``."""
    columns = [name for name, text in file.outputs.items() if name in file.parameters and text == name]
    derived = {name: text for name, text in file.outputs.items() if name not in columns}
    reader = Reader(file.model_copy(update={"outputs": derived}), place, folders)
    strata, states, everything = reader.strata, reader.states, reader.everything
    parameters = reader.define("parameters", everything, delays=True)
    formulas = parameters | reader.define("outputs", everything, delays=True)
    held = {name: formulas[name] for name, entry in file.parameters.items() if isinstance(entry, Initial)}
    formulas |= dict.fromkeys(held, ZERO)  # until the history is known
    constants: dict[str, Node] = {}
    meanings: dict[str, Node] = {}
    changed, moving = set(strata.elements_of(*(name for event in file.events for name in event.set))), set(states)

    def undelayed(formula: Node) -> Node:
        return with_delays_written_out(formula, meanings, moving, changed)

    for name in in_dependency_order(formulas, place("parameters")):
        read = formulas[name].names
        if name in parameters and all(other in constants for other in read) and not formulas[name].delays:
            constants[name] = formulas[name]
            changed |= {name} if changed.intersection(read) else set()
        else:
            with located(reader.place_of(name)):
                meanings[name] = undelayed(formulas[name]).substitute(meanings)
    fixed, settable = strata.with_wholes(constants), strata.with_wholes([*states, *constants])
    initial = reader.define("states", everything, delays=True)

    if not file.flows and not file.equations:
        raise KermackError(f"{place()}: give 'flows' or 'equations'; the file has neither.")
    known = strata.with_wholes(states)
    for section in ("equations", "history", "infected"):
        for name in getattr(file, section) or ():
            require(name, known, "state", place(section, *[name] * (section == "equations")))
    infected = tuple(dict.fromkeys(strata.elements_of(*file.infected)))
    stated_flows = [_flow(reader, index, fixed, infected) for index in range(len(file.flows or ()))]
    flows: list[list[Flow]] = []
    for index, flow in enumerate(stated_flows):
        with located(place("flows", index)):
            flows.append([own.mapped(undelayed) for own in flows_of(flow, strata)])
    equations = {
        name: reader.read(text, everything, "equations", name, delays=True)
        for name, text in (file.equations or {}).items()
    }
    with located(place("flows")):
        written = derivatives(states, (flow for own in flows for flow in own))
    own_equations = _equations(reader, equations, [flow for own in flows for flow in own])
    for name, rate in own_equations.items():
        with located(place("equations", strata.owners.get(name, name))):
            written[name] = undelayed(rate)
    history = {name: reader.read(text, fixed | {"t": None}, "history", name) for name, text in file.history.items()}
    past = reader.assign(history, "history")
    for name, formula in (held | initial).items():
        if formula.delays or not all(other in settable for other in formula.names) or name in held:
            with located(reader.place_of(name)):
                first = at_time_zero(undelayed(formula).substitute(meanings), past)
            initial[name] = replace(first, shown=reader.stated[name] if name in held else formula)
    starting = constants | initial
    # Without such parameters, the constants read no initial value.
    order = in_dependency_order(starting if held else initial, place("states"))
    starting = ({} if held else constants) | {name: starting[name] for name in order}
    events = [_event(reader, index, fixed, settable) for index in range(len(file.events))]
    solved_events = []
    by_whole_name = {strata.owners.get(name, name): formula for name, formula in meanings.items()}
    for index, stated in enumerate(events):
        in_groups = _by_element(reader, index, stated)
        with located(place("events", index)):
            if stated.when:
                check_condition(stated.when, {"t", *known}, by_whole_name | meanings)
            check_schedule(stated, events)
            solved_events += [_written_out(event.mapped(undelayed), constants, meanings) for event in in_groups]

    model = Model(
        name=file.name or default_name,
        title=file.title or file.name or default_name,
        states=states,
        starting=starting,
        varying={name: formula for name, formula in parameters.items() if name in meanings},
        written=written,
        meanings=meanings,
        outputs=tuple(strata.elements_of(*file.outputs)),
        flows=tuple(flow for own in flows for flow in own),
        without_flows=tuple(own_equations),
        history=past,
        events=tuple(solved_events),
        infected=infected,
        labels=_labels(reader),
        time_unit=file.time_unit,
        unit=file.unit,
        file=file,
        folders=tuple(folders),
        files=tuple(dict.fromkeys(reader.files)),
        knots=reader.knots,
        strata=strata,
    )
    if strata.by:
        varying = [name for name in file.parameters if name not in fixed]
        outline = replace(
            model,
            states=tuple(file.states),
            starting={name: reader.stated[name] for name in (*file.parameters, *file.states) if name not in varying},
            varying={name: reader.stated[name] for name in varying},
            written=(stated_derivatives(file.states, stated_flows, strata) if stated_flows else {}) | equations,
            meanings={name: reader.stated[name] for name in derived},
            outputs=tuple(file.outputs),
            flows=tuple(stated_flows),
            history=history,
            events=tuple(events),
        )
        model = replace(model, outline=outline)
    for index, own in enumerate(flows if any(flow.stages for flow in stated_flows) else ()):
        with located(place("flows", index)):
            for flow in own:
                check_flow(flow, model)
    _check_values(model, reader)
    if file.size:
        reader.read(file.size, settable, "size")
    doubt_instants([*reader.stated.values(), *equations.values(), *(flow.rate for flow in stated_flows)])
    return model


def _flow(reader: Reader, index: int, constants: Collection[str], infected: Collection[str]) -> Flow:
    """As it is stated."""
    entry, keys = (reader.file.flows or [])[index], ("flows", index)
    takes, gives, factors = _counts(reader, entry, keys)
    if takes == gives and not (entry.along and takes):
        between = " To move between groups, give 'along' a stratum or a matrix." * bool(reader.strata.by)
        raise KermackError(f"{reader.place(*keys)}: a flow needs 'from', 'to' or both, and they must differ.{between}")
    rate = reader.read(entry.rate, reader.everything, *keys, "rate", delays=True)
    for key, side in (("from", entry.source), ("to", entry.target)):
        for end in side:
            require(end, reader.strata.with_wholes(reader.states), "state", reader.place(*keys, key))
    if entry.infection and set(infected).isdisjoint(reader.strata.elements_of(*entry.source, *entry.target)):
        raise KermackError(
            f"{reader.place(*keys, 'infection')}: a flow of new infections must lead to an infected state. "
            "Add its 'to' state to 'infected'."
        )
    stages = None if entry.stages is None else reader.read(entry.stages, reader.everything, *keys, "stages")
    for name in stages.names if stages else ():
        if name not in constants:
            raise KermackError(
                f"{reader.place(*keys, 'stages')}: {name} changes in time. Give a number or a constant parameter."
            )
    return Flow(takes, gives, rate, entry.infection, stages, entry.along, factors, entry.name)


def _counts(
    reader: Reader, entry: FlowEntry, keys: tuple[str | int, ...]
) -> tuple[dict[str, float], dict[str, float], dict[str, Node]]:
    """What a flow takes and gives, and the counts that are formulas."""
    taken, given = (
        {state: reader.read(text, reader.everything, *keys, key, state, delays=True) for state, text in side.items()}
        for key, side in (("from", entry.source), ("to", entry.target))
    )
    factors = {state: count for state, count in (*taken.items(), *given.items()) if count.names}
    for state in factors.keys() & taken.keys() & given.keys():
        factors[state] = minus(given[state], taken.pop(state))
    takes, gives = (
        {state: 1.0 if state in factors else float(evaluate(count, {})) for state, count in side.items()}
        for side in (taken, given)
    )
    for key, side in (("from", takes), ("to", gives)):
        for state in (state for state, count in side.items() if not 0 < count < math.inf):
            raise KermackError(f"{reader.place(*keys, key, state)}: a count must be greater than 0.")
    return takes, gives, factors


def _equations(reader: Reader, stated: Mapping[str, Node], flows: Sequence[Flow]) -> dict[str, Node]:
    equations, flowing = reader.assign(stated, "equations"), {state for flow in flows for state in flow.change}
    for name in reader.states:
        if name in equations and name in flowing:
            raise KermackError(
                f"{reader.place('equations')}: {name} has both an equation and flows. Give it one of the two."
            )
        if name not in equations and not reader.file.flows:
            raise KermackError(f"{reader.place('equations')}: {name} has no equation. If it is constant, give it 0.")
    return {name: equations[name] for name in reader.states if name in equations}


def _event(reader: Reader, index: int, constants: Collection[str], settable: Collection[str]) -> Event:
    """As it is stated."""
    entry, keys = reader.file.events[index], ("events", index)
    changes = {}
    for name, text in entry.set.items():
        require(name, settable, "state or constant parameter", reader.place(*keys, "set"))
        changes[name] = reader.read(text, reader.everything, *keys, "set", name, delays=True)
    if entry.name and entry.name in (other.name for other in reader.file.events[:index]):
        raise KermackError(f"{reader.place(*keys, 'name')}: another event is called {entry.name!r}. Rename one.")
    at, every, until = (
        None if (text := getattr(entry, key)) is None else reader.read(text, constants, *keys, key)
        for key in ("at", "every", "until")
    )
    when = None if entry.when is None else reader.read(entry.when, reader.everything, *keys, "when", delays=True)
    return Event(
        at, changes, every, until, when, entry.name, entry.at_start, entry.simultaneous, entry.persistent, index + 1
    )


def _by_element(reader: Reader, index: int, stated: Event) -> list[Event]:
    """One event; or, if its condition has strata, one for each group, which sets that group's elements."""
    strata, changes = reader.strata, reader.assign(stated.changes, "events", index, "set")
    with located(reader.place("events", index)):
        if not stated.when or not (conditions := strata.expand(stated.when)).by:
            return [replace(replace(stated, changes={}).mapped(strata.single), changes=changes)]
        endings = np.array(strata.endings(conditions.by), dtype=object).reshape(conditions.items.shape)
        groups: dict[str, str] = {}
        for name in stated.changes:
            if not set(conditions.by) <= set(by := strata.by.get(name, ())):
                raise KermackError(
                    f"the condition has a value for each {listing(conditions.by)}, but {name} has not. Give {name} "
                    "those strata, or make the condition one, as in sum(I) > 100."
                )
            groups |= zip(
                strata.elements[name], strata.fitted(Spread(conditions.by, endings), by, name).flat, strict=True
            )
    return [
        replace(
            stated,
            when=when,
            group=group,
            changes={name: new for name, new in changes.items() if groups[name] == group},
        )
        for group, when in zip(endings.flat, conditions.items.flat, strict=True)
    ]


def _written_out(stated: Event, constants: Mapping[str, Node], meanings: Mapping[str, Node]) -> Event:
    """In terms of states, constant parameters and time. It still prints as it was stated."""
    event = stated.mapped(lambda node: replace(node.substitute(meanings), shown=node.shown or node))
    changes = dict(event.changes)
    # A parameter defined by one that the event changes follows it, as it does under --set.
    for name, formula in constants.items():
        if name not in changes and any(other in changes for other in formula.names):
            if event.simultaneous:
                raise KermackError(
                    f"{name} follows what this event sets, and would miss what the others of that moment do. "
                    f"Make {name} an output, or leave out 'simultaneous'."
                )
            changes[name] = formula.substitute(changes)
    return replace(event, changes=changes)


def _labels(reader: Reader) -> dict[str, str]:
    """An element has the words of its whole name and of its group, unless it has its own."""
    labels: dict[str, str] = {}
    for name, words in reader.file.labels.items():
        require(name, reader.everything, "name", reader.place("labels", name))
        if name in reader.strata.by:
            labels |= {element: f"{words}, {group}" for element, group in reader.strata.groups_of(name).items()}
    return labels | reader.file.labels


def _check_values(stated: Model, reader: Reader) -> None:
    values, place = stated.resolve({}), reader.place
    for name, value in values.items():
        if not math.isfinite(value):
            element = f" of {name}" * (name in stated.strata.owners)
            raise KermackError(
                f"{reader.place_of(name)}: the value{element} is {value}, not a finite number. Correct the formula."
            )
    with located(place("flows")):
        model = with_stages(stated, {})
    with located(place("flows" if model.flows else "equations")):
        formulas = [*model.equations.values(), *model.meanings.values()]
        for term in (term for formula in formulas for term in formula.delays):
            if not varies(term, model.variables) and not (lag := evaluate(term.args[0], values)) >= 0:
                raise KermackError(
                    f"the lag of {term.name} is {lag:g}; it cannot be negative. Write {term.name}(t - lag)."
                )
    for event in model.events:
        with located(place("events", event.number - 1)):
            check_times(event, values)
