"""Lyapunov exponents, and the convergence of fixed-step methods."""

import pandas as pd

from kermack.analysis import convergence as analysis
from kermack.analysis.lyapunov import largest_lyapunov_exponent
from kermack.study.context import Context
from kermack.study.result import Result
from kermack.study.spec.analyses import Convergence, Lyapunov


def lyapunov(entry: Lyapunov, context: Context) -> Result:
    model, changes = context.model(entry), context.numbers(entry.set)
    values = largest_lyapunov_exponent(model, changes, entry.until, entry.settle, context.seed_of(entry))
    return Result(values, pd.DataFrame([values]))


def convergence(entry: Convergence, context: Context) -> Result:
    table, orders = analysis.convergence(
        context.model(entry), context.numbers(entry.set), entry.until, entry.methods, entry.steps
    )
    return Result({"order": orders, "until": entry.until}, table)
