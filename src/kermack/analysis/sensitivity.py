"""Sobol indices: the share of an outcome's variance that each uncertain parameter accounts for."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from kermack import limits
from kermack.analysis.distributions import read_distributions
from kermack.analysis.sweep import summaries
from kermack.arrays import Floats
from kermack.errors import KermackError
from kermack.models.evaluate import evaluate
from kermack.models.model import Model
from kermack.models.parser import Vocabulary, parse
from kermack.solvers import negative
from kermack.solvers.settings import BATCH_RTOL

RESAMPLES = 200


def sobol(
    model: Model,
    changes: Mapping[str, float],
    draw: Mapping[str, str],
    outcome: str,
    until: float,
    samples: int,
    seed: int,
    threads: int | None = 1,
) -> tuple[pd.DataFrame, list[str]]:
    """First-order and total indices, with 95% bootstrap half-widths: a row for each parameter, and warnings.

    The parameters in ``draw`` are taken to be independent. ``outcome`` is a formula of a sweep's columns, such as
    ``I_peak``. It takes samples × (parameters + 2) solves.
    """
    from scipy.stats import qmc, sobol_indices

    model.check_settable(draw)
    if samples < 16 or samples & (samples - 1):
        raise KermackError(f"the number of samples must be a power of two, such as 1024 or 4096, not {samples}.")
    if len(draw) < 2:
        raise KermackError("Sobol indices share the variance among parameters. Give distributions for two or more.")
    limits.require_at_most(samples * (len(draw) + 2), limits.SWEEP_POINTS, "solves", "Use fewer samples.")
    distributions = read_distributions(draw, model.resolve(changes))

    found: negative.Shortfalls = {}

    def outcomes(points: Floats) -> Floats:
        values = model.resolve(dict(changes) | dict(zip(draw, points, strict=True)))
        scope = {name: values[name] for name in model.constants} | summaries(model, values, until, threads=threads)
        found.update(negative.merged(found, negative.in_columns(model.stated, scope, BATCH_RTOL)))
        result = np.broadcast_to(evaluate(parse(outcome, Vocabulary(scope)), scope), points.shape[1:])
        if not np.isfinite(result).all():
            raise KermackError(f"{outcome} has no value for {np.isnan(result).mean():.0%} of the draws. Narrow them.")
        if not np.ptp(result):
            raise KermackError(f"{outcome} is the same for all draws, so there is no variance to share out.")
        return result[None].copy()

    # Saltelli's design: two independent samples, and the first with each column in turn from the second.
    unit = (
        qmc.Sobol(2 * len(draw), rng=np.random.default_rng(seed), bits=64).random(samples).T.reshape(2, len(draw), -1)
    )
    a, b = (np.array([d.ppf(row) for d, row in zip(distributions.values(), half, strict=True)]) for half in unit)
    mixed = [np.where(np.arange(len(draw))[:, None] == column, b, a) for column in range(len(draw))]
    seen = {"f_A": outcomes(a), "f_B": outcomes(b), "f_AB": np.array([outcomes(points) for points in mixed])}
    indices = sobol_indices(func={key: value.copy() for key, value in seen.items()}, n=samples)
    table = pd.DataFrame({"parameter": list(draw), "first_order": indices.first_order, "total": indices.total_order})
    # SciPy's own bootstrap of these takes no seed, so the same estimators are resampled here.
    random, spreads = np.random.default_rng([seed, 1]), []
    for _ in range(RESAMPLES):
        rows = random.integers(samples, size=samples)
        again = sobol_indices(func={key: value[..., rows] for key, value in seen.items()}, n=samples)
        spreads.append([again.first_order, again.total_order])
    table[["first_order_error", "total_error"]] = 1.96 * np.std(spreads, axis=0).T
    return table, negative.warnings_of(found, samples * (len(draw) + 2))
