"""How the error of fixed-step methods falls with the step."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from kermack.models.model import Model
from kermack.solvers.single import Method, solve

REFERENCE = Method(rtol=1e-13)
# Errors below this share of the solution are the reference's own, and say nothing of the order.
FLOOR = 1e-11


def convergence(
    model: Model, changes: Mapping[str, float], until: float, methods: Sequence[str], steps: Sequence[float]
) -> tuple[pd.DataFrame, dict[str, float]]:
    """The largest error in any state at ``until``, for each method and step; and each method's fitted order."""
    end = np.array([until])
    exact = solve(model, changes, until, REFERENCE).sample(end)
    rows = [
        (method, step, np.abs(solve(model, changes, until, Method(method, step)).sample(end) - exact).max())
        for method in methods
        for step in steps
    ]
    table = pd.DataFrame(rows, columns=["method", "step", "error"])
    clear = table[table["error"] > FLOOR * np.abs(exact).max()]
    orders = {
        method: np.polyfit(np.log(own["step"]), np.log(own["error"]), 1)[0] if len(own) > 1 else np.nan
        for method, own in ((method, clear[clear["method"] == method]) for method in methods)
    }
    return table, orders
