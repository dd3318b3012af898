"""A model's equations for a person: as text, as LaTeX, and as HTML for a notebook."""

from collections.abc import Callable
from html import escape
from typing import Any

from kermack.errors import listing
from kermack.models.expression import Node, symbol
from kermack.models.printing import to_latex, to_text

MOST_LINES = 40


def _equations(model: Any, write: Callable[[Node], str], rate: str) -> list[tuple[str, str]]:
    """Left and right sides. ``rate`` is the pattern of a derivative."""
    lines = [(rate.format(write(symbol(state))), write(formula)) for state, formula in model.written.items()]
    lines += [(write(symbol(name)), write(formula)) for name, formula in model.varying.items()]
    return lines + [(write(symbol(name)), write(model.meanings[name])) for name in _derived(model)]


def _derived(model: Any) -> list[str]:
    """The outputs that are not parameters too."""
    return [name for name in model.outputs if name in model.meanings and name not in model.varying]


def structure(model: Any) -> list[str]:
    """What the equations of a printed model leave unsaid: its strata and its stages."""
    lines = [f"Groups by {name}: {listing(labels, 20)}" for name, labels in model.strata.labels.items()]
    for by in dict.fromkeys(model.strata.by.values()):
        names = [name for name, own in model.strata.by.items() if own == by]
        lines.append(f"For each {' and '.join(by)}: {listing(names, MOST_LINES)}")
    for state, count in model.stage_counts.items():
        lines.append(
            f"The wait in {state} has {to_text(count)} stages (Erlang), of which the equations show the mean rate"
        )
    return lines


def _remarks(model: Any) -> list[str]:
    def values(names: tuple[str, ...]) -> str:
        shown = [f"{name} = {to_text(model.starting[name])}" for name in names[:MOST_LINES]]
        return ", ".join(shown) + f" and {len(names) - MOST_LINES} more" * (len(names) > MOST_LINES)

    more = len(model.written) + len(model.varying) + len(_derived(model)) - MOST_LINES
    lines = [f"and {more} more equations"] * (more > 0) + [f"Parameters: {values(model.constants)}"] * bool(
        model.constants
    )
    lines += structure(model)
    lines.append(f"At t = 0: {values(model.states)}")
    lines += [f"Before t = 0: {state} = {to_text(formula)}" for state, formula in model.history.items()]
    for event in model.events[:MOST_LINES]:
        timing = " ".join(f"{words} {to_text(formula)}" for words, formula in event.timing())
        changes = ", ".join(f"{name} → {to_text(value)}" for name, value in event.changes.items())
        lines.append(f"{timing[0].upper()}{timing[1:]}: {changes}")
    return lines


def _heading(model: Any) -> str:
    return f"Model {model.name}" + f": {model.title}" * (model.title != model.name)


def as_text(model: Any) -> str:
    model = model.printed
    equations = [f"  {left} = {right}" for left, right in _equations(model, to_text, "d{}/dt")[:MOST_LINES]]
    return "\n".join([_heading(model), *equations, *_remarks(model)])


def _in_latex(model: Any) -> list[tuple[str, str]]:
    return _equations(model, to_latex, r"\frac{{d{}}}{{dt}}")[:MOST_LINES]


def as_latex(model: Any) -> str:
    model = model.printed
    rows = r" \\ ".join(f"{left} &= {right}" for left, right in _in_latex(model))
    return rf"$$\begin{{aligned}} {rows} \end{{aligned}}$$"


def as_html(model: Any) -> str:
    from latex2mathml.converter import convert

    model = model.printed
    formulas = [convert(rf"\displaystyle {left} = {right}") for left, right in _in_latex(model)]
    lines = [f"<b>{escape(_heading(model))}</b>", *formulas, *map(escape, _remarks(model))]
    return f"<div>{''.join(f'<p>{line}</p>' for line in lines)}</div>"
