"""All that is reported of a model's equilibria, as JSON values."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import sympy

from kermack.analysis import algebra
from kermack.analysis.characteristic import TooManyRoots
from kermack.analysis.counters import is_growing, reached_from_history, running_totals, without
from kermack.analysis.feasibility import guesses, is_feasible
from kermack.analysis.field import Field, autonomous_field
from kermack.analysis.fixed_points import LARGE, Root, find_roots, lies_on, newton
from kermack.analysis.reproduction import NextGeneration, Reproduction
from kermack.analysis.reproduction_formula import r0_formula
from kermack.analysis.stability import Stability, judge, point_from
from kermack.arrays import Array, Floats
from kermack.errors import KermackError, listing, located
from kermack.models.evaluate import evaluate
from kermack.models.expression import Node, distinct, number, symbol, total
from kermack.models.model import Model, Stages
from kermack.models.printing import to_latex, to_text
from kermack.models.stages import added_up, with_stages
from kermack.models.symbolic import exact, from_sympy, to_sympy, variable

MANY, MOST_LISTED = 10, 30
MOST_STATES_IN_ALGEBRA = 12
_SHAPES = ("point", "line", "plane")
Solution = dict[str, Node]


def analyse_equilibria(
    model: Model, changes: Mapping[str, float], points: Mapping[str, Mapping[str, str]] | None = None
) -> dict[str, Any]:
    """The fixed points with the initial state's conserved totals, their stability, and R0 if states are infected.

    The rates must not depend on t, and events are left out. The search is numerical and can miss a point. ``points``
    names further fixed points to judge, such as one end of a line of them.
    """
    model = with_stages(model, changes)
    result = _with_counters(autonomous_field(model, changes), points or {})
    return _stages_added_up(result, model.stages) if model.stages and model.stages.names else result


def _stages_added_up(result: dict[str, Any], stages: Stages) -> dict[str, Any]:
    """With each staged state as one. Eigenvalues and Jacobians stay those of the stages."""
    parts = {state: stages.names.get(state, (state,)) for state in stages.stated.states}

    def added(levels: Mapping[str, float]) -> dict[str, float]:
        return {state: sum(levels[part] for part in own) for state, own in parts.items()}

    for entry in (*result["equilibria"], *result.get("at", {}).values()):
        entry["stages"] = {state: [entry["state"][part] for part in own] for state, own in stages.names.items()}
        entry["state"] = added(entry["state"])
        entry["free"] = [state for state, own in parts.items() if set(own) & set(entry["free"])]
        entry["formula"] = entry["formula"] and {s: form for s, form in entry["formula"].items() if s in parts}
    if "disease_free_state" in result:
        result["disease_free_state"] = added(result["disease_free_state"])
    result["nullclines"] = {state: own for state, own in result["nullclines"].items() if state in parts}
    result["notes"].append(f"The eigenvalues and the Jacobian count each stage of {listing(stages.names)} as a state.")
    return result


def _with_counters(field: Field, points: Mapping[str, Mapping[str, str]]) -> dict[str, Any]:
    model = field.model
    if not (counters := running_totals(field)):
        return _analyse(field, points)
    kept = {name: {s: text for s, text in at.items() if s not in counters} for name, at in points.items()}
    result = _analyse(Field(without(model, counters), field.values), kept)
    result["notes"].insert(
        0, f"Left out, as counts that go on growing where the other states rest: {listing(counters)}."
    )
    entries = [*result["equilibria"], *result.get("at", {}).values()]
    for holder, key in [*((entry, "state") for entry in entries), (result, "disease_free_state")]:
        if own := holder.get(key):
            resting = {s: float(field.values[s]) for s in counters if not is_growing(field, s, own)}
            holder[key] = {state: (own | resting).get(state, np.nan) for state in model.states}
    return result


def _analyse(field: Field, points: Mapping[str, Mapping[str, str]]) -> dict[str, Any]:
    model = field.model
    result: dict[str, Any] = {"model": model.name, "delays": bool(model.delays), "notes": []}
    if model.events:
        result["notes"].append("Events are left out: the parameters have the values that they start with.")
    jumps = (
        node for node in distinct(model.equations.values()) if node.op == "call" and node.name in ("step", "floor")
    )
    if any(not set(node.names).isdisjoint(model.states) for node in jumps):
        result["notes"].append(
            "The rates switch with the states. A run may come to rest on a switch, and no equilibrium is sought there. "
            "Eigenvalues and reproduction numbers leave out any jump in the rates, so confirm them by a run."
        )
    totals = _totals(field)
    scope = field.scope(field.initial) | {name: value for name, (_, value) in totals.items()}

    @cache
    def closed_forms(empty: tuple[str, ...]) -> list[tuple[Solution, Floats]]:
        """Each with its point; states that it leaves free have their initial values."""
        found = _closed_forms(field, totals, empty)
        return [(s, np.array([evaluate(s.get(name, symbol(name)), scope) for name in model.states])) for s in found]

    def formula_for(root: Root) -> Solution | None:
        pinned = [state for i, state in enumerate(model.states) if i not in root.free]
        # A model too hard to solve whole may be easy once the states that are zero here are known.
        for empty in ((), tuple(state for state in pinned if root.point[model.states.index(state)] == 0)):
            for solution, point in closed_forms(empty):
                if lies_on(point, root, field) and set(pinned) <= set(solution):
                    return {state: solution[state] for state in pinned}
        return None

    solved = [point for _, point in closed_forms(())]
    generations = NextGeneration(model) if model.infected else None
    spread = generations.assess(field.values) if generations else Reproduction(np.nan, [])
    healthy = spread.limit
    roots = [
        _representative(field, root, healthy)
        for root in find_roots(field, solved if healthy is None else [*solved, healthy])
    ]
    if len(model.states) > LARGE:
        result["notes"].append("With this many states the search has few starts, and may have missed equilibria.")
    if field.integrals:
        result["notes"].append(
            "A state only adds up the recent past. Its zero root is left out of the verdicts, "
            "and each line is judged at the point that the history leads to, where that can be told."
        )
    if len(roots) > MANY:
        result["notes"].append("With this many equilibria, the search has probably missed some.")
    if len(roots) > MOST_LISTED:
        result["notes"].append(f"{len(roots)} were found; the {MOST_LISTED} nearest the initial state are listed.")
        roots = sorted(roots, key=lambda root: np.abs(root.point - field.initial).max())[:MOST_LISTED]
    roots.sort(key=lambda root: _order(field, root))

    entries = []
    known: Solution = {}
    for root in roots:
        solution = formula_for(root)
        entries.append(_entry(field, root, solution))
        if healthy is not None and lies_on(healthy, root, field):
            entries[-1]["disease_free"] = True
            known = solution if solution and not root.dimension and np.array_equal(healthy, spread.state) else {}  # type: ignore[arg-type]
    if generations:
        result["notes"] += spread.notes
        result |= _reproduction(field, generations, spread, known, totals, result["notes"])
    result["notes"] += [] if all(entry["feasible"] for entry in entries) else guesses(model)
    result["equilibria"] = entries
    result["count"] = len(entries)
    result["conserved"] = [
        {"name": name, "value": value, **_printed(weighted)} for name, (weighted, value) in totals.items()
    ]
    result["nullclines"] = _nullclines(field)
    if len(model.states) <= MOST_STATES_IN_ALGEBRA:
        result["jacobian"] = _jacobians(model)
    for name, formulas in points.items():
        with located(name):
            result.setdefault("at", {})[name] = _entry(field, _named_root(field, formulas, roots), None)
    return result


def _printed(node: Node) -> dict[str, str]:
    return {"text": to_text(node), "latex": to_latex(node)}


def _order(field: Field, root: Root) -> tuple[Any, ...]:
    """Possible states first, the emptiest of them first."""
    infected = np.isin(field.model.states, field.model.infected)
    return (
        (root.point < 0).any(),
        root.point[infected].any(),
        np.count_nonzero(root.point),
        *root.point.round(9),
    )


def _ratio(weight: float) -> Any:
    """A weight that was computed, as the simple fraction that it is within rounding, if there is one."""
    simple = exact(weight).limit_denominator(10_000)
    return simple if abs(float(simple) - weight) <= 1e-11 * abs(weight) else exact(weight)


def _totals(field: Field) -> dict[str, tuple[Node, float]]:
    """Each conserved sum and its value, under the name of the parameter that stands for it, or a new one."""
    model, totals = field.model, {}
    taken = {*model.starting, *model.meanings}
    for weights in field.totals:
        terms = [_ratio(w) * variable(state) for w, state in zip(weights, model.states, strict=True) if w]
        value = float(weights @ field.initial)
        names = [
            name for name in model.constants if name[0] == "N" and np.isclose(field.values[name], value, rtol=1e-12)
        ]
        spare = (name for name in ("N", "M", *(f"M{i}" for i in range(1, 999))) if name not in taken)
        name = next(name for name in (*names, *spare) if name not in totals)
        totals[name] = total(map(from_sympy, terms)), value
    return totals


def _closed_forms(field: Field, totals: dict[str, tuple[Node, float]], empty: tuple[str, ...]) -> list[Solution]:
    """The fixed points as formulas, with the ``empty`` states at zero: those that SymPy finds promptly, if short."""
    states = field.model.states
    if len(states) > MOST_STATES_IN_ALGEBRA:
        return []

    def solve() -> list[dict[Any, Any]]:
        equations = [to_sympy(rate) for rate in field.rates]
        # A total whose weights hold only for these parameter values has no place in a general formula.
        equations += [
            to_sympy(weighted) - variable(name)
            for (name, (weighted, _)), weights in zip(totals.items(), field.totals, strict=True)
            if sympy.cancel(sum(exact(w) * e for w, e in zip(weights, equations, strict=True))) == 0
        ]
        # Without the assumption that they are real, SymPy spends no time proving that solutions are.
        loose = {name: sympy.Symbol(name.name) for equation in equations for name in equation.free_symbols}
        zeros = {sympy.Symbol(state): sympy.S.Zero for state in empty}
        left = [e for equation in equations if (e := equation.xreplace(loose).xreplace(zeros)) != 0]
        unknowns = [sympy.Symbol(state) for state in reversed(states) if state not in empty]
        found = sympy.solve(left, unknowns, dict=True, simplify=False) if left and unknowns else [{}] * (not left)
        return [solution | zeros for solution in found]

    solutions = []
    for found in algebra.attempt(solve) or []:
        forms = {name.name: form for name, form in found.items()}
        if all(sympy.count_ops(form) <= 2 * algebra.READABLE_SIZE for form in forms.values()):
            nodes = {state: algebra.readable(forms[state]) for state in states if state in forms}
            if all(nodes.values()):
                solutions.append({state: node for state, node in nodes.items() if node})
    return solutions


def _representative(field: Field, root: Root, healthy: Floats | None) -> Root:
    """The point at which a line or plane of fixed points is judged.

    That is the infection-free state ``healthy`` if it lies there, or else the point that the history leads to, or else
    one near the initial state.
    """
    if not root.dimension:
        return root
    if healthy is not None and lies_on(healthy, root, field):
        point = healthy.copy()
        # The initial cases go to a state that no rate reads, which keeps the total and changes nothing else.
        idle = [i for i in root.free if not field.read[i]]
        if idle and len(field.totals):
            point[idle] += np.linalg.lstsq(field.totals[:, idle], field.totals @ (field.initial - point))[0]
        return replace(root, point=point)
    pinned = ~np.isin(np.arange(len(root.point)), root.free)
    reached = reached_from_history(field, root.point) if field.integrals and root.point[pinned].all() else None
    if reached is not None and lies_on(reached, root, field):
        return replace(root, point=reached)
    point = newton(field, np.where(pinned, root.point, field.initial)[None], held=pinned)[0]
    return replace(root, point=point) if np.isfinite(point).all() else root


def _named_root(field: Field, formulas: Mapping[str, str], roots: list[Root]) -> Root:
    wanted = point_from(field, formulas)
    point = newton(field, wanted[None], conserve=False)[0]
    gap = np.abs(added_up(field.model, point - wanted)).max()
    if not np.isfinite(point).all() or gap > 1e-3 * max(field.scale, np.abs(wanted).max()):
        raise KermackError(f"the state {wanted.tolist()} is not a fixed point. Give one, to three digits or more.")
    return next((replace(root, point=point) for root in roots if lies_on(point, root, field)), Root(point))


def _pairs(roots: Array) -> list[list[float]]:
    return [[root.real + 0.0, root.imag + 0.0] for root in roots]


def _entry(field: Field, root: Root, solution: Solution | None) -> dict[str, Any]:
    states, largest = field.model.states, np.abs(root.point).max()
    rounding = (root.point < 0) & (root.point > -1e-13 * largest) | (largest < 1e-20 * field.scale)
    root = replace(root, point=np.where(rounding, 0.0, root.point))
    try:
        stability = judge(field, root.point, root.dimension)
    except TooManyRoots:
        stability = Stability(np.empty(0), np.empty(0), "undetermined (too many roots to compute)", None)
    leading = stability.deciding[0] if stability.deciding.size else complex(np.nan, np.nan)
    return {
        "state": dict(zip(states, root.point + 0.0, strict=True)),
        "eigenvalues": _pairs(stability.roots),
        "stability": stability.word,
        "stable": stability.stable,
        "growth_rate": leading.real,
        "frequency": abs(leading.imag),
        "kind": _SHAPES[root.dimension] if root.dimension < len(_SHAPES) else f"{root.dimension}-dimensional set",
        "dimension": root.dimension,
        "free": [states[i] for i in root.free],
        "feasible": is_feasible(field.model, root.point),
        "formula": solution and {state: _printed(node) for state, node in solution.items()},
    }


def _reproduction(
    field: Field,
    generations: NextGeneration,
    spread: Reproduction,
    known: Solution,
    totals: dict[str, tuple[Node, float]],
    notes: list[str],
) -> dict[str, Any]:
    if spread.state is None:
        return {"r0": spread.r0}
    levels = dict(zip(field.model.states, spread.state, strict=True))
    result: dict[str, Any] = {"r0": spread.r0, "disease_free_state": levels}
    empty = {state: number(0) for state, level in levels.items() if level == 0}
    formula = r0_formula(generations, field, spread.state, known | empty)
    scope = field.scope(spread.state) | {name: level for name, (_, level) in totals.items()}
    known_names = formula and scope.keys() >= set(formula.names)  # a number from a table has none
    if formula and known_names and np.isclose(evaluate(formula, scope), spread.r0, rtol=1e-7, atol=0):
        result |= {"r0_formula": to_text(formula), "r0_latex": to_latex(formula)}
        moved = [name for name in formula.names if name in levels and not np.isclose(levels[name], field.values[name])]
        if moved:
            shown = ", ".join(f"{name} = {levels[name]:.6g}" for name in moved)
            notes.append(f"In the formula for R0, states have their values without infection: {shown}.")
    return result


def _nullclines(field: Field) -> dict[str, list[dict[str, str]]]:
    """For each state, the factors of its rate: it is at rest where any one of them is zero."""
    states, result = set(map(variable, field.model.states)), {}
    for state in field.model.states[:MOST_STATES_IN_ALGEBRA]:
        rate = field.model.equations[state].without_delays()
        short = rate.size <= 2 * algebra.READABLE_SIZE
        factored = algebra.attempt(partial(sympy.factor, to_sympy(rate)), algebra.CALLS // 10) if short else None
        top = None if factored is None else sympy.fraction(factored)[0]
        result[state] = [_printed(rate)]
        with suppress(KermackError):
            factors = (
                [f for f in sympy.Mul.make_args(top) if f.free_symbols & states and f.func != sympy.exp]
                if top is not None
                else []
            )
            result[state] = [_printed(from_sympy(factor)) for factor in factors] or result[state]
    return result


def _jacobians(model: Model) -> list[dict[str, Any]]:
    """One matrix for the present states, and one for those of each lag ago."""
    n, names = len(model.states), (*model.states, *map(to_text, model.delays))
    entries = algebra.gradients(tuple(model.equations.values()), names)
    columns = {number(0): {i: i for i in range(n)}}
    for index, term in enumerate(model.delays, n):
        columns.setdefault(term.args[0], {})[model.states.index(term.name)] = index
    result, at_rest = [], {to_text(term): symbol(term.name) for term in model.delays}
    for lag, own in columns.items():
        matrix = [
            [entries.get((row, own.get(column, -1)), number(0)).substitute(at_rest) for column in range(n)]
            for row in range(n)
        ]
        forms = {
            key: [list(map(show, row)) for row in matrix] for key, show in (("text", to_text), ("latex", to_latex))
        }
        result.append({"lag": to_text(lag), "lag_latex": to_latex(lag), **forms})
    return result
