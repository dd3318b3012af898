"""The values of formulas along solutions, delayed states included."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from kermack.arrays import Floats
from kermack.models.evaluate import evaluate
from kermack.models.expression import Node
from kermack.models.model import Model
from kermack.models.printing import to_text


def observe(
    model: Model,
    values: Mapping[str, Floats],
    formulas: Sequence[Node],
    times: Floats,
    solve: Callable[[Floats], Floats],
) -> Floats:
    """(sets, times, formulas).

    ``solve`` takes times, as (times,) or (sets, times), and gives (sets, times, variables).
    """
    constants = {name: value.reshape(-1, 1) for name, value in values.items()}
    cube = solve(times)
    scope = constants | {name: cube[:, :, i] for i, name in enumerate(model.variables)} | {"t": times}
    for term in dict.fromkeys(term for formula in formulas for term in formula.delays):
        lag = evaluate(term.args[0], constants)
        when = np.broadcast_to(times - np.where(lag >= 0, lag, np.nan), cube.shape[:2])
        later = solve(np.where(when > 0, when, 0.0))[:, :, model.variables.index(term.name)]
        before = constants[term.name]
        if term.name in model.history:
            before = evaluate(model.history[term.name], constants | {"t": when})
        scope[to_text(term)] = np.where(when >= 0, later, np.where(when < 0, before, np.nan))
    result = np.empty((*cube.shape[:2], len(formulas)))
    for index, formula in enumerate(formulas):
        result[:, :, index] = evaluate(formula, scope)
    return result
