"""R0 as a formula, for small models."""

from collections.abc import Mapping
from typing import Any

import sympy

from kermack.analysis.algebra import attempt, readable
from kermack.analysis.field import Field
from kermack.analysis.infections import held
from kermack.analysis.reproduction import NextGeneration
from kermack.arrays import Floats
from kermack.models.expression import Node
from kermack.models.printing import to_text
from kermack.models.symbolic import to_sympy, variable

MOST_TERMS = 200


def r0_formula(generations: NextGeneration, field: Field, point: Floats, known: Mapping[str, Node]) -> Node | None:
    """``known`` gives formulas for states at ``point``; the rest stay as names. The caller checks the value."""
    model, infections, s = field.model, generations.infections, sympy.Dummy("s")
    if len(infections.terms) > MOST_TERMS:
        return None

    def radius() -> Any:
        columns = {variable(name): (index, 1) for index, name in enumerate(model.infected)}
        for term in (term for term in model.delays if term.name in model.infected):
            shift = s * to_sympy(term.args[0])
            # exp(−s·lag), as far as the limit at s = 0 needs it
            columns[variable(to_text(term))] = model.infected.index(term.name), 1 - shift + shift**2 / 2
        present = {variable(to_text(term)): variable(term.name) for term in model.delays}
        rare = dict.fromkeys([*columns, *(variable(held(name)) for name in model.infected)], sympy.S.Zero)
        levels = {variable(name): to_sympy(node) for name, node in known.items()}
        f, v = sympy.zeros(len(model.infected)), s * sympy.eye(len(model.infected))
        for own in infections.terms:
            rate = to_sympy(infections.formula(own))
            for name in rate.free_symbols & columns.keys():
                column, wave = columns[name]
                slope = rate.diff(name).xreplace(present | rare).xreplace(levels) * wave
                (f if own.new else v)[model.infected.index(own.state), column] += slope if own.new else -slope
        cycles = [list(map(int, cycle)) for cycle in generations.linearised(field.scope(point)).cycles()]
        radii = [_radius(f.extract(cycle, cycle), v.extract(cycle, cycle), s) for cycle in cycles]
        return None if not radii or None in radii else sympy.Max(*radii, evaluate=False) if radii[1:] else radii[0]

    result = attempt(radius)
    return None if result is None else readable(sympy.S(result))


def _radius(f: Any, v: Any, s: Any) -> Any:
    """The spectral radius of FV⁻¹ at s = 0, if its rank is at most one or infections arrive in two states; or None."""
    if v.subs(s, 0).det(method="berkowitz").expand() != 0:
        f, v = f.subs(s, 0), v.subs(s, 0)
    rows = [i for i in range(f.rows) if any(f.row(i))]
    k = (f * v.inv(method="LU")).extract(rows, rows).applyfunc(sympy.factor)
    trace = sympy.factor(k.trace()).subs(s, 0) if k.has(s) else k.trace()
    if k.rank() <= 1:
        return trace
    return (trace + sympy.sqrt(sympy.factor(trace**2 - 4 * k.det()).subs(s, 0))) / 2 if k.rows == 2 else None
