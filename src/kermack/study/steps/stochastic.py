"""Ensembles of random runs, and Sobol indices."""

from kermack.analysis import ensemble as analysis
from kermack.analysis.sensitivity import sobol
from kermack.solvers.settings import output_grid
from kermack.study.context import Context
from kermack.study.result import Result
from kermack.study.spec.analyses import Ensemble, Sensitivity
from kermack.study.steps.describe import describe, warned
from kermack.study.steps.draws import from_posterior


def ensemble(entry: Ensemble, context: Context) -> Result:
    model, times = context.model(entry), output_grid(entry.until, entry.every)
    changes, sampled, doubts = from_posterior(entry, context, entry.runs)
    done = analysis.ensemble(
        model,
        changes,
        times,
        entry.runs,
        context.seed_of(entry),
        entry.draw,
        entry.noise,
        entry.size or (model.file and model.file.size) or "1",
        context.threads,
        sampled,
    )
    spread = {
        name: {"mean": column.mean()} | {key: column.quantile(level) for key, level in analysis.QUANTILES.items()}
        for name, column in done.runs.iloc[:, 1:].items()
    }
    values = spread | describe(model, changes) | done.values | warned(doubts + done.warnings)
    return Result(values, done.bands, {"each": done.runs})


def sensitivity(entry: Sensitivity, context: Context) -> Result:
    model, changes = context.model(entry), context.numbers(entry.set)
    table, warnings = sobol(
        model,
        changes,
        entry.draw,
        entry.outcome,
        entry.until,
        entry.samples,
        context.seed_of(entry),
        context.threads,
    )
    values = describe(model, changes) | table.set_index("parameter").to_dict() | {"outcome": entry.outcome}
    return Result(values | warned(warnings), table)
