"""A model's equations, and what its symbols mean and are in one study."""

from collections.abc import Iterable

from kermack.errors import warn
from kermack.models.display import structure
from kermack.models.expression import number, symbol
from kermack.models.model import Model
from kermack.models.printing import display_name, to_latex
from kermack.report import tree
from kermack.report.tree import Node, math
from kermack.study.context import Context
from kermack.study.spec.analyses import Regions
from kermack.study.spec.base import OnModel

MOST_EQUATIONS, MOST_SYMBOLS, MOST_VALUES = 30, 60, 6


def name_of(name: str) -> str:
    return to_latex(symbol(name))


def _warn_of_look_alikes(model: Model) -> None:
    seen: dict[str, str] = {}
    for name in (*model.starting, *model.varying, *model.outputs):
        if (first := seen.setdefault(name_of(name), name)) != name:
            warn(f"in {model.name}, {first} and {name} are both printed as {display_name(name)}. Rename one.")


def plain_number(value: float) -> str:
    return to_latex(number(float(f"{value:.6g}")))


def joined(formulas: Iterable[str], separator: str = ", ") -> list[Node | str]:
    return [part for formula in formulas for part in (separator, math(formula))][1:]


def _values(name: str, model: Model, entries: list[OnModel], context: Context) -> list[Node | str]:
    """Only those that some run has."""
    formula, formulas, others = model.starting[name], dict[str, None](), dict[str, None]()
    for entry in entries:
        scenarios = [*getattr(entry, "scenarios", {}).values()]
        if name in getattr(entry, "estimate", ()):
            others["estimated"] = None
        elif name in (*getattr(entry, "vary", ()), *getattr(entry, "draw", ())) or (
            name in entry.set and isinstance(entry, Regions)
        ):
            others["varied"] = None
        else:
            for text in ((entry.set | own).get(name) for own in scenarios or [{}]):
                formulas[to_latex(formula) if text is None else plain_number(context.number(text))] = None
    if len(formulas) > MOST_VALUES:
        formulas, others = dict.fromkeys([*formulas][:3]), {"other values": None} | others
    parts: list[Node | str] = [*map(math, formulas), *others]
    return [own for index, part in enumerate(parts) for own in (" or " if index == len(parts) - 1 else ", ", part)][1:]


def _overridden(model: Model, entries: list[OnModel]) -> set[str]:
    """Parameters that serve only to work out others, where every run gives those others directly."""
    given = [{*entry.set, *getattr(entry, "estimate", ()), *getattr(entry, "vary", ())} for entry in entries]
    unused = set.intersection(*given) if given else set()
    formulas = [*model.written.values(), *model.varying.values(), *model.history.values()]
    formulas += [formula for name, formula in model.starting.items() if name not in unused]
    formulas += [formula for event in model.events for _, formula in (*event.timing(), *event.changes.items())]
    serving = {own for name in unused & {*model.starting} for own in model.starting[name].names}
    return serving - unused - {own for formula in formulas for own in formula.names} - {*model.states}


def _meaning(name: str, model: Model) -> list[Node | str]:
    words = model.labels.get(name, "")
    return [" (", *tree.rich(words), ")"] if words else []


def model_blocks(name: str, context: Context) -> list[Node]:
    entries = [own for own in context.entries.values() if isinstance(own, OnModel) and own.model == name]
    model = context.project.model(name, next((own for own in entries if own.labels and not own.events), None)).printed
    _warn_of_look_alikes(model)
    time = model.labels["t"] if len(model.labels.get("t", "")) == 1 else "t"
    lines = [(rf"\frac{{d{name_of(state)}}}{{d{time}}}", to_latex(rate)) for state, rate in model.written.items()]
    lines += [(name_of(own), to_latex(formula)) for own, formula in model.varying.items()]
    rows = [[math(r"\displaystyle " + a), math(r"\displaystyle {} = " + b)] for a, b in lines[:MOST_EQUATIONS]]
    words: list[Node | str] = [*tree.rich(model.title), f" (unit: {model.unit})" * bool(model.unit), ". "]
    if len(lines) > MOST_EQUATIONS:
        words.append(f"The model file has {len(lines) - MOST_EQUATIONS} more equations. ")
    words.append("In this study's runs: " if entries else "The symbols: ")
    idle = _overridden(model, entries)
    for index, own in enumerate([own for own in (*model.states, *model.constants) if own not in idle][:MOST_SYMBOLS]):
        values = _values(own, model, entries, context)
        link = (" is " if isinstance(values[0], str) else " = ") if values else ""
        link = (" starts at " if link == " = " else ": the start is ") if values and own in model.states else link
        words += ["; " * bool(index), math(name_of(own)), *_meaning(own, model), link, *values]
    for own in dict.fromkeys(own for entry in entries for own in entry.set if own in model.strata.owners):
        words += ["; ", math(name_of(own)), " is set apart"]
    for own in (own for own in model.varying if own in model.labels):
        words += ["; ", math(name_of(own)), *_meaning(own, model)]
    for state, formula in model.history.items():
        words += ["; before time zero, ", math(f"{name_of(state)}(t) = {to_latex(formula)}")]
    for event in model.events:
        words += [";", *(part for text, own in event.timing() for part in (f" {text} ", math(to_latex(own)))), ", "]
        words += joined(rf"{name_of(own)} \to {to_latex(formula)}" for own, formula in event.changes.items())
    words += [f". {line}" for line in structure(model)]
    return [tree.node("together", [tree.node("equations", rows=rows), tree.node("aside", [*words, "."])], follows=True)]
