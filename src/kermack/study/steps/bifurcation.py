"""Branches of equilibria and their bifurcations."""

from kermack.analysis.bifurcations import bifurcations
from kermack.study.context import Context
from kermack.study.result import Result
from kermack.study.spec.analyses import Bifurcation
from kermack.study.steps.describe import describe


def bifurcation(entry: Bifurcation, context: Context) -> Result:
    model, changes = context.model(entry), context.numbers(entry.set)
    ((name, (low, high)),) = entry.vary.items()
    diagram = bifurcations(model, changes, name, context.number(low), context.number(high), entry.searches)
    return Result(describe(model, changes) | diagram.values, diagram.table)
