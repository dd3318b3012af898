"""The commands that analyse a model: equilibria, stability and sensitivity."""

import os
from typing import Annotated

from typer import Option

from kermack.cli import options as o
from kermack.cli import output as out

State = Annotated[
    list[str] | None,
    Option(
        "--at",
        metavar="STATE=VALUE",
        help="A fixed point to judge. States left out keep their initial value.",
    ),
]


@out.writes_files
def equilibria(
    model: o.ModelName,
    settings: o.Settings = None,
    at: State = None,
    output: o.Output = None,
    plot: o.Plot = None,
    as_json: o.Json = False,
) -> None:
    """Find the fixed points, their stability, and the reproduction number."""
    # NumPy's and SciPy's pools of threads wait on each other, which made 400 states several times slower.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from kermack.api import runner
    from kermack.cli import summaries
    from kermack.study.spec.computed import Equilibria
    from kermack.study.steps import equilibria as step

    points = {"given": o.pairs(at, "--at", "STATE=VALUE")} if at else {}
    entry, context = (
        runner.entry_from(Equilibria, model=model, set=o.pairs(settings, "--set"), at=points),
        runner.Context(),
    )
    result = step.equilibria(entry, context)
    out.emit(result.table, output, result.values if as_json else None, summaries.equilibria(result.values))
    runner.draw(plot, context, entry, result, kind="roots")


@out.writes_files
def stability(
    model: o.ModelName,
    vary: o.Vary = None,
    at: State = None,
    settings: o.Settings = None,
    output: o.Output = None,
    plot: o.Plot = None,
    as_json: o.Json = False,
) -> None:
    """Chart a fixed point's rightmost root over two parameters."""
    from kermack.api import runner
    from kermack.study.spec.analyses import StabilityChart
    from kermack.study.steps.equilibria import stability_chart

    entry = runner.entry_from(
        StabilityChart,
        kind="stability_chart",
        model=model,
        vary=o.axes(vary),
        near=o.pairs(at, "--at", "STATE=VALUE"),
        set=o.pairs(settings, "--set"),
    )
    context = runner.Context()
    result = stability_chart(entry, context)
    out.emit(result.table, output, runner.with_table(result) if as_json else None)
    runner.draw(plot, context, entry, result, kind="stability_chart")


@out.writes_files
def sensitivity(
    model: o.ModelName,
    until: o.Until,
    outcome: Annotated[str, Option(metavar="EXPR", help="Of a sweep's columns, as in I_peak.")],
    draw: o.Draw = None,
    samples: Annotated[int, Option(metavar="N", help="A power of two.")] = 4096,
    settings: o.Settings = None,
    seed: o.Seed = 0,
    threads: o.Threads = None,
    output: o.Output = None,
    plot: o.Plot = None,
    as_json: o.Json = False,
) -> None:
    """Share an outcome's variance among uncertain parameters: Sobol indices."""
    from kermack.api import runner
    from kermack.study.spec.analyses import Sensitivity
    from kermack.study.steps import stochastic

    entry = runner.entry_from(
        Sensitivity,
        kind="sensitivity",
        model=model,
        until=until,
        outcome=outcome,
        samples=samples,
        draw=o.pairs(draw, "--draw", "NAME=DISTRIBUTION"),
        set=o.pairs(settings, "--set"),
    )
    context = runner.Context(seed=seed, threads=threads)
    result = stochastic.sensitivity(entry, context)
    out.emit(result.table, output, result.values if as_json else None)
    runner.draw(plot, context, entry, result, kind="sensitivity")
