"""Formulas tabulated on a grid."""

from typing import Any

import numpy as np
import pandas as pd

from kermack import limits
from kermack.arrays import Floats
from kermack.errors import located
from kermack.models.evaluate import evaluate, evaluator
from kermack.models.expression import Node
from kermack.models.parser import Vocabulary, parse
from kermack.models.printing import display_name
from kermack.study.context import Context
from kermack.study.result import Result
from kermack.study.spec.computed import Function

MOST_ROOTS = 50_000


def _roots(formula: Node, name: str, start: float, scope: dict[str, Any], count: int) -> Floats:
    """Wherever SciPy's root finder ends, as in a listing that calls it: it need not be a root."""
    from scipy.optimize import root

    limits.require_at_most(count, MOST_ROOTS, "points at which to find a root", "Use a coarser grid.")
    function, columns = evaluator(formula), {key: np.broadcast_to(own, count) for key, own in scope.items()}
    rows = ({key: own[row] for key, own in columns.items()} for row in range(count))
    with np.errstate(all="ignore"):
        return np.array([root(lambda x, own=own: function(own | {name: x}), [start]).x[0] for own in rows])


def tabulate(entry: Function, context: Context) -> Result:
    frames, fixed = [], context.numbers(entry.set)
    for scenario, count, point in context.grid(entry).chunks():
        columns = {name: point[name] for name in entry.vary} | point
        for name, wanted in entry.roots.items():
            with located(f"roots.{name}"):
                formula = parse(wanted.of, Vocabulary([*fixed, *columns, name]))
            columns[name] = _roots(formula, name, wanted.start, fixed | columns, count)
        for name, text in entry.values.items():
            with located(f"values.{name}"):
                formula = parse(text, Vocabulary([*fixed, *columns], functions={"lambertw": (1, 1)}))
            columns[name] = np.broadcast_to(evaluate(formula, fixed | columns), count)
        frames.append(pd.DataFrame(columns).assign(**({"scenario": scenario} if scenario else {})))
    table = pd.concat(frames, ignore_index=True)
    labels = {name: display_name(name) for name in table} | entry.labels
    values = {"points": len(table), "axes": list(entry.vary), "states": [*entry.roots, *entry.values], "labels": labels}
    return Result((table.set_index("scenario").to_dict("index") if not entry.vary else {}) | values, table)
