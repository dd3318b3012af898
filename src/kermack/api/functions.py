"""The public functions that compute."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from inspect import Parameter
from typing import TYPE_CHECKING, Any

from kermack import progress
from kermack.api import operations
from kermack.api.arguments import Threaded, by_key, validated
from kermack.errors import KermackError, described, listing
from kermack.files.yamlfile import as_content
from kermack.study.spec.base import OnModel, by_element
from kermack.study.spec.computed import Solving

if TYPE_CHECKING:
    import pandas as pd

    from kermack.arrays import Array, Floats
    from kermack.models.loader import ModelLike
    from kermack.models.model import Model

_ADDED = ("outputs", "events", "infected", "labels")

fit = operations.fit.function
equilibria = operations.equilibria.function
sweep = operations.sweep.function
stability = operations.stability.function
bifurcation = operations.bifurcation.function
ensemble = operations.ensemble.function
sensitivity = operations.sensitivity.function


def clean(*subjects: Any, **given: Any) -> "pd.DataFrame":
    """Turn published case counts into one clean table of running totals.

    Returns a DataFrame with a row for each date and region. What was changed or found odd is a warning, and is in
    ``attrs["notes"]``.
    """
    from kermack.data.cases import CLEAN_COLUMNS
    from kermack.data.dataset import tidy

    data = operations.clean.run(operations.clean.bound(["data"], subjects, given), given)
    table = tidy(data.frame[CLEAN_COLUMNS]).assign(date=data.frame["date"]).reset_index(drop=True)
    table = table.astype({name: float if table[name].hasnans else int for name in table.select_dtypes("Int64")})
    table.attrs["notes"] = [asdict(note) for note in data.notes]
    return table


def simulate(*subjects: Any, **given: Any) -> Any:
    """Solve a model from time zero.

    With ``times``, returns a DataFrame indexed by them, with a column for each state and output. With ``until``
    instead, returns the command's whole result, which also has each series' peak, final value and period.
    ``parameters`` is another name for ``set``.

    Raises `KermackError` if the solution blows up, and warns if a compartment goes negative.
    """
    own = operations.simulate
    found = own.bound(["model", "times", "parameters"], subjects, given)
    times, changes = found.pop("times", None), found.pop("parameters", None)
    if changes is not None and given.get("set") is not None:
        raise KermackError("parameters and set are one argument. Give it once.")
    changes = given.pop("set", None) if changes is None else changes
    if times is None:
        if given.get("until") is None:
            by_key(own.options, given | {"until": 1})  # a misspelling is the better message
            raise KermackError("say how long to run: simulate(model, times), or simulate(model, until=100).")
        return own.run(found, given | {"set": changes})
    from kermack.models.loader import load_model
    from kermack.solvers import single
    from kermack.study.project import Project

    with own.reworded():
        values = by_key(own.options, given | {"until": 1})
        if given.get("until") is not None or (
            others := values.keys() - {"until", "method", "step", "rtol", "atol", *_ADDED}
        ):
            wrong = "until" if given.get("until") is not None else listing(sorted(others))
            raise KermackError(f"times cannot go with {wrong}. Write simulate(model, until=100, every=1, ...) instead.")
        model, added = load_model(found["model"]), {key: values.pop(key) for key in _ADDED if key in values}
        del values["until"]
        if added:
            model = Project(given={model.name: model}).model(
                model.name, validated(OnModel, added | {"model": model.name})
            )
        settings = validated(Solving, values).model_dump(by_alias=True, exclude_none=True)
        return single.simulate(model, times, _changes(changes, model), **settings)


def simulate_batch(
    model: "ModelLike",
    times: "Sequence[float] | Array",
    parameters: Mapping[str, Any] | None = None,
    *,
    rtol: float | None = None,
    atol: float | None = None,
    threads: int | None = None,
) -> "Floats":
    """Solve a model for many parameter sets, from time zero.

    ``parameters`` maps parameters and states (for their initial values) to a number, or to a sequence with one value
    for each set; a DataFrame has a row for each. ``rtol`` defaults to 1e-9, and ``threads`` to all processors.

    Returns an array (sets, times, states). A set that cannot be solved is NaN throughout. No result depends on the
    other sets, their order, or the number of threads. A compartment that goes negative gets a warning.
    """
    from kermack.models.loader import load_model
    from kermack.solvers import batch

    with operations.sweep.reworded(), progress.shown():
        tolerances = validated(Solving, as_content({"rtol": rtol, "atol": atol}, "a tolerance"))
        settings = tolerances.model_dump(include={"rtol", "atol"}, exclude_none=True)
        threads = validated(Threaded, {"threads": as_content(threads, "threads")}).threads
        loaded = load_model(model)
        return batch.simulate_batch(loaded, times, _changes(parameters, loaded), threads=threads, **settings)


def _elements(name: str, value: Any, model: "Model") -> dict[str, Any]:
    """A stratified name's value may go by labels. Any other sequence has a value for each set."""
    kind = type(value).__name__
    labels = [model.strata.labels[stratum] for stratum in model.strata.by.get(name, ())]
    if (
        kind == "Series"
        and labels
        and type(value.index).__name__ != "RangeIndex"
        and set(map(str, value.index)) <= set(labels[0])
    ):
        return by_element({name: as_content(value.rename(index=str), name)})
    if labels and (kind == "DataFrame" or isinstance(value, Mapping)):
        return by_element({name: as_content(value, name)})
    return {name: value.astype(float).filled(math.nan) if kind == "MaskedArray" else value}


def _changes(parameters: Any, model: "Model") -> dict[str, Any]:
    try:
        changes = {} if parameters is None else dict(parameters)
        by_rows = type(parameters).__name__ == "DataFrame"
        return changes if by_rows else {k: v for item in changes.items() for k, v in _elements(*item, model).items()}
    except KermackError:
        raise
    except (TypeError, ValueError):
        raise KermackError(
            f"parameters must map names to values, as in {{'beta': 0.3}}; not {described(parameters)}."
        ) from None


def _leading(*required: str, **optional: Any) -> list[Parameter]:
    defaults = dict.fromkeys(required, Parameter.empty) | optional
    return [Parameter(name, Parameter.POSITIONAL_OR_KEYWORD, default=value) for name, value in defaults.items()]


operations.clean.describing(clean, _leading("data"))
operations.simulate.describing(simulate, _leading("model", times=None, parameters=None), optional=True)
