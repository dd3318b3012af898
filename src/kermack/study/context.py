"""What a step may ask for: models, other entries' results, and the values of formulas of them."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kermack.analysis.grid import Grid, axis
from kermack.arrays import Floats
from kermack.errors import KermackError, located, unknown, warn
from kermack.models.conditions import is_condition
from kermack.models.evaluate import evaluate
from kermack.models.expression import Node, symbol
from kermack.models.model import Model
from kermack.models.stages import deciding_stages, with_stages
from kermack.study.formatting import format_value
from kermack.study.formulas import PLACEHOLDER, REDUCERS, formulas_in, read_formula
from kermack.study.paths import entry_files
from kermack.study.project import Project
from kermack.study.result import Result, load
from kermack.study.spec.base import Computed, OnModel, Range
from kermack.study.spec.computed import Gridded


@dataclass
class Context:
    """The command line fills ``results`` and ``entries`` itself; the workflow gives ``fetch`` to read them."""

    project: Project = field(default_factory=Project)
    seed: int = 0
    threads: int | None = 1
    entries: dict[str, Computed] = field(default_factory=dict)
    results: dict[str, Result] = field(default_factory=dict)
    fetch: Callable[[str], Result] | None = None
    inputs: list[Path] = field(default_factory=list)
    """A dataset's files, or the parts of a split entry."""
    outputs: list[Path] = field(default_factory=list)
    part: int | None = None
    fingerprint: str = ""

    @classmethod
    def stored(cls, project: Project, study: str) -> "Context":
        """Reads the study's results from disk."""
        computed = project.study(study).spec.computed()

        def fetch(name: str) -> Result:
            return load(*entry_files(project.config, study, computed[name][0], name))

        return cls(project, project.config.seed, 1, {name: entry for name, (_, entry) in computed.items()}, fetch=fetch)

    def result(self, name: str) -> Result:
        if name not in self.results:
            if name not in self.entries or self.fetch is None:
                raise unknown("entry", name, self.entries)
            self.results[name] = self.fetch(name)
        return self.results[name]

    def model(self, entry: OnModel) -> Model:
        """With as many stages as the entry's settings ask for."""
        model = self.project.model(entry.model, entry)
        if not model.stages:
            return model
        # Only these are read, since other settings may need values that a step alone has.
        deciding = deciding_stages(model)
        return with_stages(model, self.numbers({name: text for name, text in entry.set.items() if name in deciding}))

    def seed_of(self, entry: Any) -> int:
        return self.seed if entry.seed is None else int(entry.seed)

    def value(self, text: str, local: Mapping[str, Any] | None = None) -> Any:
        """A number, a truth value, a word or a column. Names in ``local`` come first."""
        local = local or {}
        if text in local:
            return local[text]
        scope: dict[str, Any] = {}
        rows: dict[str, Floats] = {}

        def look_up(node: Node) -> Node:
            if node.op == "name":
                scope[node.name] = local[node.name] if node.name in local else self._find(node.name, local, rows)
            elif node.op == "call" and node.name in REDUCERS:
                key = f"#{len(scope)}"
                along = next((rows[name] for name in node.args[0].names if name in rows), None)
                if along is None:
                    raise KermackError(f"{node.name}() needs a column of a result, as in {node.name}(run.I, ...).")
                scope[key] = _reduce(node.name, along, *(evaluate(arg, scope) for arg in node.args))
                return symbol(key)
            return node

        with located(repr(text)):
            node = read_formula(text).rewrite(look_up)
            if node.op == "name":
                return scope[node.name]
            for name in node.names:
                if np.asarray(scope[name]).dtype.kind not in "biuf":
                    raise KermackError(f"{name} is not a number.")
                if is_condition(node) and np.isnan(scope[name]).all():
                    return math.nan  # a comparison with an unknown is not false, but unknown
            try:
                return evaluate(node, scope)
            except ValueError:
                raise KermackError("its columns come from tables of different lengths.") from None

    def single(self, text: str, local: Mapping[str, Any] | None = None) -> Any:
        value = self.value(text, local)
        if np.ndim(value):
            raise KermackError(f"{text!r} is a whole column. Pick from it with {', '.join(REDUCERS)}.")
        return value.item() if hasattr(value, "item") else value

    def number(self, text: str, local: Mapping[str, Any] | None = None) -> float:
        value = self.single(text, local)
        if isinstance(value, str) or not math.isfinite(value):
            raise KermackError(f"{text!r} has no numeric value.")
        return float(value)

    def numbers(self, texts: Mapping[str, str], local: Mapping[str, Any] | None = None) -> dict[str, float]:
        return {name: self.number(text, local) for name, text in texts.items()}

    def axis(self, span: Range) -> Floats:
        values = [self.number(text) for text in span.formulas()]
        return np.array(values) if span.values else axis(values[0], values[1], span.size, span.log)

    def grid(self, entry: Gridded) -> Grid:
        scenarios = {name: self.numbers(changes) for name, changes in entry.scenarios.items()}
        return Grid({name: self.axis(span) for name, span in entry.vary.items()}, scenarios)

    def shifted(self, names: Iterable[str]) -> list[str]:
        """A sentence for each of these entries that is a dataset whose t is not the time in its file."""
        return [
            f"The times of {name} count from its first row, at {first}. For those in its file, give it 'origin: 0'."
            for name in dict.fromkeys(names)
            if (first := self.result(name).values.get("counts_from"))
        ]

    def doubts(self, text: str) -> list[str]:
        """Of a formula that picks rows by their time."""
        picks = (
            node for node in read_formula(text).walk() if node.op == "call" and node.name in REDUCERS and node.args[1:]
        )
        return self.shifted(name.partition(".")[0] for node in picks for name in node.args[0].names if "." in name)

    def fill(self, text: str) -> str:
        """Text with each {{ formula }} or {{ formula | style }} replaced by its value."""
        for doubt in (doubt for formula in formulas_in(text) for doubt in self.doubts(formula)):
            warn(doubt)
        return PLACEHOLDER.sub(
            lambda m: format_value(self.single(m["formula"]), m["style"]) if m["formula"] else m[0], text
        )

    def _find(self, path: str, local: Mapping[str, Any], rows: dict[str, Floats]) -> Any:
        head, *keys = path.split(".")
        if not keys or (head not in self.entries and any(name.startswith(f"{head}.") for name in local)):
            raise (
                unknown("name", path, local)
                if local
                else KermackError("expected a number, or a formula of numbers and results.")
            )
        result = self.result(head)
        value: Any = result.values
        if keys[0] not in value:
            table = result.other(keys.pop(0)) if keys[0] in result.extra and len(keys) > 1 else result.table
            table = table if keys[0] in table else result.with_totals(table)
            if keys[0] not in table or len(keys) > 1:
                raise unknown(f"result of {head}", keys[0], [*value, *table.columns])
            along = table["t" if "t" in table else table.columns[0]]
            rows[path] = along.to_numpy(dtype=float) if along.dtype.kind in "iuf" else np.arange(1.0, len(table) + 1)
            return column_values(table[keys[0]])
        for key in keys:
            choices = (
                dict(zip(map(str, range(1, len(value) + 1)), value, strict=True)) if isinstance(value, list) else value
            )
            if not isinstance(choices, dict) or key not in choices:
                raise unknown(
                    f"part of {path.rpartition('.' + key)[0]}",
                    key,
                    choices if isinstance(choices, dict) else (),
                )
            value = choices[key]
        if isinstance(value, dict | list):
            parts = value if isinstance(value, dict) else range(1, len(value) + 1)
            raise KermackError(f"{path} has parts. Add one of: {', '.join(map(str, parts))}.")
        return math.nan if value is None else value


def column_values(column: pd.Series) -> Any:
    return column.to_numpy(dtype=float if column.dtype.kind in "iuf" else object)


def columns_of(table: pd.DataFrame) -> dict[str, Any]:
    return {str(name): column_values(column) for name, column in table.items()}


def _reduce(name: str, along: Floats, column: Floats, low: float = -np.inf, high: float = np.inf) -> float:
    high = low if name == "at" else high
    slack = 1e-9 * np.abs(along).max()
    chosen = np.asarray(column, dtype=float)[(along >= low - slack) & (along <= high + slack)]
    if name == "at" and chosen.size != 1:
        raise KermackError(f"the table has {chosen.size} rows at {low:g}, and at() does not interpolate or choose.")
    chosen = chosen[~np.isnan(chosen)]
    if not chosen.size:
        return math.nan
    if name == "largest_fall":
        return float((np.maximum.accumulate(chosen) - chosen).max())
    return float(chosen.max() if name == "highest" else chosen.min() if name == "lowest" else chosen.mean())
