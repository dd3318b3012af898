"""The commands that solve a model: simulate, sweep and ensemble."""

from contextlib import nullcontext
from typing import Annotated, Literal

from typer import Option

from kermack.cli import options as o
from kermack.cli import output as out
from kermack.errors import KermackError


@out.writes_files
def simulate(
    model: o.ModelName,
    until: o.Until,
    every: o.Every = None,
    settings: o.Settings = None,
    rtol: o.Rtol = None,
    atol: o.Atol = None,
    method: Annotated[
        str,
        Option(
            metavar="NAME",
            help="auto, compiled, scipy, stiff; with --step: euler, euler_in_place, rk4, ddeint.",
        ),
    ] = "auto",
    step: Annotated[float | None, Option(metavar="H", help="The step of a fixed-step method.")] = None,
    reproduction: Annotated[
        bool, Option("--reproduction", help="Add the effective reproduction number, R_eff.")
    ] = False,
    output: o.Output = None,
    plot: o.Plot = None,
    as_json: o.Json = False,
) -> None:
    """Solve a model once: a row for each time."""
    from kermack.api import runner
    from kermack.study.spec.computed import Simulation
    from kermack.study.steps import simulation

    entry = runner.entry_from(
        Simulation,
        model=model,
        until=until,
        every=step if every is None else every,
        set=o.pairs(settings, "--set"),
        rtol=rtol,
        atol=atol,
        method=method,
        step=step,
        reproduction=reproduction,
    )
    context = runner.Context()
    result = simulation.simulate(entry, context, summary=as_json)
    out.emit(result.table, output, runner.with_table(result) if as_json else None)
    shown = {"show": [*result.values["states"], "R_eff"], "panels": "series"} if reproduction else {}
    runner.draw(plot, context, entry, result, kind="time_series", **shown)


@out.writes_files
def sweep(
    model: o.ModelName,
    until: o.Until,
    vary: o.Vary = None,
    scenario: Annotated[list[str] | None, Option(metavar="LABEL:NAME=VALUE,...", help="A named set of values.")] = None,
    settings: o.Settings = None,
    rtol: o.Rtol = None,
    atol: o.Atol = None,
    threads: o.Threads = None,
    output: o.Output = None,
    plot: o.Plot = None,
    show: Annotated[str | None, Option(metavar="COLUMN", help="What --plot draws. By default, a peak.")] = None,
    as_json: o.Json = False,
) -> None:
    """Solve on a grid of values: a row of peaks, final values and periods for each point."""
    import pandas as pd

    from kermack.api import runner
    from kermack.study.spec.computed import Sweep
    from kermack.study.steps.sweep import write_sweep

    named = o.pairs([item.replace(":", "=", 1) for item in scenario or ()], "--scenario", "LABEL:NAME=VALUE,...")
    scenarios = {
        label: o.pairs(values.split(","), "--scenario", "LABEL:NAME=VALUE,...") for label, values in named.items()
    }
    entry = runner.entry_from(
        Sweep,
        model=model,
        until=until,
        vary=o.axes(vary),
        scenarios=scenarios,
        set=o.pairs(settings, "--set"),
        rtol=rtol,
        atol=atol,
    )
    if plot and len(entry.vary) > 2:
        raise KermackError("--plot draws a sweep of one or two parameters.")
    context, chunks = runner.Context(threads=threads), []  # type: ignore[var-annotated]
    with nullcontext() if as_json and not output else out.table_stream(output) as stream:
        result = write_sweep(entry, context, stream, chunks if plot or as_json else None)
    if chunks:
        result.main = pd.concat(chunks, ignore_index=True)
    if as_json:
        out.emit(result.table, None, runner.with_table(result))
    loaded = context.model(entry)
    kind = "bars" if not entry.vary else "heat_map" if len(entry.vary) == 2 and not scenarios else "curves"
    runner.draw(
        plot,
        context,
        entry,
        result,
        kind=kind,
        show=show or f"{(loaded.infected or loaded.states[:1])[-1]}_peak",
    )


@out.writes_files
def ensemble(
    model: o.ModelName,
    until: o.Until,
    every: o.Every = None,
    runs: Annotated[int, Option(metavar="N")] = 1000,
    noise: Annotated[
        Literal["auto", "exact", "tau", "none"], Option(help="auto is exact up to 10,000 individuals.")
    ] = "auto",
    size: Annotated[str, Option(metavar="EXPR", help="The population, if the states are shares of it.")] = "1",
    draw: o.Draw = None,
    settings: o.Settings = None,
    seed: o.Seed = 0,
    threads: o.Threads = None,
    output: o.Output = None,
    plot: o.Plot = None,
    as_json: o.Json = False,
) -> None:
    """Run a model many times, stochastically or with drawn parameters: quantiles over time."""
    from kermack.api import runner
    from kermack.study.spec.analyses import Ensemble
    from kermack.study.steps import stochastic

    entry = runner.entry_from(
        Ensemble,
        kind="ensemble",
        model=model,
        until=until,
        every=every,
        runs=runs,
        noise=noise,
        size=size,
        draw=o.pairs(draw, "--draw", "NAME=DISTRIBUTION"),
        set=o.pairs(settings, "--set"),
    )
    context = runner.Context(seed=seed, threads=threads)
    result = stochastic.ensemble(entry, context)
    if failed := result.values["failed"]:
        out.say(f"{failed:,} of {runs:,} runs could not be solved, and are left out.")
    if "died_out_early" in result.values:
        out.say(f"the outbreak died out early in {result.values['died_out_early']:.1%} of the runs.")
    out.emit(result.table, output, runner.with_table(result) if as_json else None)
    runner.draw(plot, context, entry, result, kind="fan")
