"""Parameter sets from a fit's posterior, for an ensemble or a sweep."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from kermack.arrays import Floats
from kermack.data.grid import read_grid
from kermack.data.options import Note, ReadOptions
from kermack.data.table import table_of
from kermack.errors import KermackError, listing, located, warn
from kermack.models.model import Model
from kermack.study.context import Context
from kermack.study.spec.analyses import Ensemble
from kermack.study.spec.computed import Sweep

_NOT_SETTINGS = ("chain", "draw", "lead", "noise", "overdispersion", "correlation", "r0")


def read_draws(path: Path, model: Model) -> pd.DataFrame:
    """Columns that the model has no use for stay text."""
    notes: list[Note] = []
    with located(str(path)):
        grid = read_grid(path, options := ReadOptions(as_published=True), notes)
        if all(len(row) < 2 for row in grid.rows):  # a header is found only over two columns or more
            grid = replace(grid, rows=[[*row, *row] if i else [*row, "draw"] for i, row in enumerate(grid.rows)])
        table = table_of(grid, path.name, options, notes)
        used = [name for name in table.headers if name in (*model.starting, *model.strata.by, "chain", "draw")]
        values = table.numbers(used, counts=False) if used else np.empty((len(table.lines), 0))
        for row, column in np.argwhere(np.isnan(values))[:1]:
            raise KermackError(f"line {table.lines[row]} has no value of {used[column]}. Mend or remove that row.")
    for note in notes:
        warn(f"{path}: {note.detail}", note=True)
    return pd.DataFrame(table.cells, columns=table.headers).assign(**dict(zip(used, values.T, strict=True)))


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
    if table.empty:
        raise KermackError("the table of draws has no rows. Save the draws again.")
    if not names:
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
