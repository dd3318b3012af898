"""Formulas tabulated on a grid."""

import numpy as np
import pandas as pd

from kermack.errors import located
from kermack.models.evaluate import evaluate
from kermack.models.parser import Vocabulary, parse
from kermack.models.printing import display_name
from kermack.study.context import Context
from kermack.study.result import Result
from kermack.study.spec.computed import Function


def tabulate(entry: Function, context: Context) -> Result:
    frames, fixed = [], context.numbers(entry.set)
    for scenario, count, point in context.grid(entry).chunks():
        columns = {name: point[name] for name in entry.vary} | point
        for name, text in entry.values.items():
            with located(f"values.{name}"):
                formula = parse(text, Vocabulary([*fixed, *columns], functions={"lambertw": (1, 1)}))
            columns[name] = np.broadcast_to(evaluate(formula, fixed | columns), count)
        frames.append(pd.DataFrame(columns).assign(**({"scenario": scenario} if scenario else {})))
    table = pd.concat(frames, ignore_index=True)
    labels = {name: display_name(name) for name in table} | entry.labels
    values = {"points": len(table), "axes": list(entry.vary), "states": list(entry.values), "labels": labels}
    return Result((table.set_index("scenario").to_dict("index") if not entry.vary else {}) | values, table)
