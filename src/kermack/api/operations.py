"""The computations behind the commands. Each imports what it needs when it runs, so that --help waits for none."""

from typing import TYPE_CHECKING, Any

from kermack import limits
from kermack.api.arguments import Threaded, data_sources
from kermack.api.operation import Call, operation
from kermack.study.spec import analyses, computed, fits

if TYPE_CHECKING:
    from kermack.api import results
    from kermack.data.dataset import Dataset
    from kermack.data.options import Note, ReadOptions


def _finished(call: Call, kind: Any, result: Any, context: Any, entry: Any) -> Any:
    call.warn(*result.values.get("warnings", ()))
    context.entries["result"], context.results["result"] = entry, result
    return kind(context, "result")


@operation(computed.Simulation)
def simulate(call: Call) -> "results.Simulation":
    from kermack.api import results
    from kermack.study.steps import simulation

    spacing = {"every": call.values["step"]} if "step" in call.values and "every" not in call.values else {}
    entry, context = call.on_model(computed.Simulation, **spacing)
    result = simulation.simulate(entry, context, summary=not (call.command and call.command.table_only))
    return _finished(call, results.Simulation, result, context, entry)


def _reading(call: Call, expected: tuple[str, ...] = ()) -> tuple[computed.Dataset, "ReadOptions"]:
    from kermack.study.steps.dataset import options_of

    # The region is chosen while reading, which also finds a province within a country.
    entry = call.checked(computed.Dataset, files="data", region=call.values.get("region"))
    return entry, options_of(entry, expected)


def _report_quality(call: Call, notes: list["Note"]) -> None:
    from kermack.api.summaries import quality

    if lines := quality(notes):
        call.warn("\n".join(lines), note=True)


@operation(computed.Dataset)
def clean(call: Call) -> "Dataset":
    from dataclasses import replace

    from kermack.data.dataset import read_cases
    from kermack.study.steps.dataset import between, notes_on

    entry, options = _reading(call)
    data = between(read_cases(data_sources(call.subjects["data"]), options), entry)
    data = replace(data, notes=notes_on(data)) if entry.start or entry.end else data
    _report_quality(call, data.notes)
    return data


@operation(fits.Fit, computed.Dataset, Threaded, intervals=True, threads=1)
def fit(call: Call) -> "results.Fit":
    from kermack.api import results
    from kermack.data.dataset import read_dataset
    from kermack.study.steps import dataset
    from kermack.study.steps import fit as step

    entry, context = call.on_model(fits.Fit, data="data", region=None)
    context.model(entry).check_settable(entry.changed())
    reading, options = _reading(call, tuple(entry.observe.values()))
    data = dataset.between(read_dataset(data_sources(call.subjects["data"]), options), reading)
    context.results["data"] = dataset.to_result(data.in_region(None))
    _report_quality(call, dataset.notes_on(data.window(entry.start, entry.days)))
    return _finished(call, results.Fit, step.fit(entry, context), context, entry)


@operation(computed.Equilibria)
def equilibria(call: Call) -> "results.Equilibria":
    from kermack.api import results
    from kermack.study.steps import equilibria as step

    at = call.values.get("at")
    single = isinstance(at, dict) and at and not any(isinstance(value, dict) for value in at.values())
    entry, context = call.on_model(computed.Equilibria, **({"at": {"given": at}} if single else {}))
    return _finished(call, results.Equilibria, step.equilibria(entry, context), context, entry)


@operation(computed.Sweep, Threaded)
def sweep(call: Call) -> "results.Sweep":
    import pandas as pd

    from kermack.api import results
    from kermack.study.steps.sweep import write_sweep

    entry, context = call.on_model(computed.Sweep)
    chunks: list[pd.DataFrame] | None = None if call.command and call.command.table_only else []
    if chunks is not None:
        cells = entry.points * (len(entry.vary) + 5 * (len(context.model(entry).states) + len(entry.outputs)))
        limits.require_at_most(cells, limits.TABLE_CELLS, "values", "'kermack sweep -o FILE' streams any number.")
    result = write_sweep(entry, context, call.command.stream if call.command else None, chunks)
    result.main = pd.concat(chunks, ignore_index=True) if chunks else None
    return _finished(call, results.Sweep, result, context, entry)


@operation(analyses.StabilityChart)
def stability(call: Call) -> "results.Stability":
    from kermack.api import results
    from kermack.study.steps.equilibria import stability_chart

    entry, context = call.on_model(analyses.StabilityChart)
    return _finished(call, results.Stability, stability_chart(entry, context), context, entry)


@operation(analyses.Bifurcation)
def bifurcation(call: Call) -> "results.Bifurcation":
    from kermack.api import results
    from kermack.study.steps import bifurcation as step

    entry, context = call.on_model(analyses.Bifurcation)
    return _finished(call, results.Bifurcation, step.bifurcation(entry, context), context, entry)


@operation(analyses.Ensemble, Threaded)
def ensemble(call: Call) -> "results.Ensemble":
    from kermack.api import results
    from kermack.study.steps import stochastic

    entry, context = call.on_model(analyses.Ensemble)
    result = stochastic.ensemble(entry, context)
    if failed := result.values["failed"]:
        call.warn(f"{failed:,} of {entry.runs:,} runs could not be solved, and are left out.", note=True)
    return _finished(call, results.Ensemble, result, context, entry)


@operation(analyses.Sensitivity, Threaded)
def sensitivity(call: Call) -> "results.Sensitivity":
    from kermack.api import results
    from kermack.study.steps import stochastic

    entry, context = call.on_model(analyses.Sensitivity)
    return _finished(call, results.Sensitivity, stochastic.sensitivity(entry, context), context, entry)
