"""Parameter sets from a fit's posterior, for an ensemble or a sweep."""

import numpy as np
import pandas as pd

from kermack.arrays import Floats
from kermack.errors import KermackError, listing
from kermack.study.context import Context
from kermack.study.spec.analyses import Ensemble
from kermack.study.spec.computed import Sweep

_NOT_SETTINGS = ("chain", "draw", "lead", "noise", "overdispersion", "correlation", "r0")


def _has_converged(table: pd.DataFrame, names: list[str]) -> bool:
    """As far as the table shows. One without whole chains is taken on trust."""
    if not {"chain", "draw"} <= set(table) or table["chain"].value_counts().nunique() != 1:
        return True
    from kermack.fitting.sampler import diagnostics, has_converged

    ordered, chains = table.sort_values(["chain", "draw"]), table["chain"].nunique()
    each = (ordered[name].to_numpy(dtype=float).reshape(chains, -1) for name in names)
    return len(table) < 4 * chains or all(has_converged(*diagnostics(own)) for own in each)


def from_posterior(
    entry: Ensemble | Sweep, context: Context, count: int
) -> tuple[dict[str, float], dict[str, Floats], list[str]]:
    """The values that are set, ``count`` whole rows of the draws, and warnings.

    What the fit set is set here too. Whatever the entry itself sets, varies or draws wins over both.
    """
    fixed = context.numbers(entry.set)
    if not entry.draws_from:
        return fixed, {}, []
    fit, model, warnings = context.result(entry.draws_from), context.model(entry).stated, []
    if "posterior" not in fit.extra:
        raise KermackError("that fit has no posterior to draw from. Ask for 'posterior' in it.")
    table, own = fit.other("posterior"), {*entry.set, *(entry.vary if isinstance(entry, Sweep) else entry.draw)}
    estimated = fit.values.get("parameters", [name for name in table if name not in ("chain", "draw")])
    known = {*model.starting, *model.strata.by}
    names = [name for name in estimated if name in known and name not in own]
    if not names or table.empty:
        raise KermackError(
            f"the draws, which are of {listing(estimated) or 'nothing'}, leave {model.name} no parameter to take."
        )
    for name in names:
        if table[name].dtype.kind not in "iuf" or not np.isfinite(table[name]).all():
            raise KermackError(f"not every draw of {name} is a finite number. Mend or remove those rows.")
    if unused := [name for name in estimated if name not in known and not name.startswith(_NOT_SETTINGS)]:
        warnings.append(f"The draws of {listing(unused)} are not used, since {model.name} has no such parameter.")
    if not (fit.values["converged"] if "converged" in fit.values else _has_converged(table, names)):
        warnings.append("The posterior that this draws from has not converged. Do not go by it.")
    inherited = {name: value for name, value in fit.values.get("fixed", {}).items() if name in known - own}
    rows = np.resize(np.random.default_rng(0).permutation(len(table)), count)
    return inherited | fixed, {name: table[name].to_numpy(dtype=float)[rows] for name in names}, warnings
