"""What the functions return: an entry's values, its tables and its figure."""

import copy
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from kermack.api import notebook, summaries
from kermack.errors import KermackError, unknown
from kermack.files.output import as_columns, plain
from kermack.study.context import Context
from kermack.study.result import Result as Stored

if TYPE_CHECKING:
    import matplotlib.figure

    from kermack.figures.figure import Figure


class Result:
    """Each key of `to_dict` is also an attribute, and each column of `table` an item."""

    _subjects: ClassVar[tuple[str, ...]] = ()
    _table_in_json: ClassVar[bool] = True

    def __init__(self, context: Context, name: str) -> None:
        self._context, self._name = context, name

    @property
    def _stored(self) -> Stored:
        return self._context.result(self._name)

    @property
    def table(self) -> pd.DataFrame:
        """The table that the command writes."""
        return self._stored.table.copy(deep=False)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The smaller tables, by name."""
        return {name: self._stored.other(name).copy(deep=False) for name in self._stored.extra}

    @property
    def warnings(self) -> list[str]:
        return list(self._stored.values.get("warnings", ()))

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with --json."""
        values = copy.deepcopy(self._stored.values)
        return values | {"table": plain(as_columns(self._stored.table))} if self._table_in_json else values

    def plot(
        self, ax: Any = None, *, label: str | None = None, color: Any = None, title: str | None = None, **options: Any
    ) -> "matplotlib.figure.Figure":
        """Draw the result, on ``ax`` if it is given: one matplotlib Axes, or one for each panel.

        ``label`` and ``color`` tell this result from others on the same axes.
        ``options`` are the keys of a figure in a study file, such as ``kind``, ``show`` or ``log``.
        """
        from kermack.api.plotting import restyled
        from kermack.figures.interactive import for_user

        return for_user(restyled(self._figure(options), label, color, title), ax)

    def _figure(self, options: dict[str, Any]) -> "Figure":
        from kermack.api.plotting import figure_for

        usual = {} if "kind" in options else self._usual_figure()
        return figure_for(self._context, self._name, self._subjects, usual | options)

    def _usual_figure(self) -> dict[str, Any]:
        return {"kind": "curves"}

    def _summary(self) -> summaries.Summary:
        return summaries.general(type(self).__name__, self._stored)

    def _value(self, key: str) -> Any:
        return copy.deepcopy(self._stored.values.get(key))

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_") or hasattr(type(self), key):
            raise AttributeError(key)
        if key not in self._stored.values:
            raise AttributeError(str(unknown("attribute", key, [name for name in dir(self) if name[0] != "_"])))
        return self._value(key)

    def __getitem__(self, key: str | list[str]) -> Any:
        """Columns of the table, or else a value."""
        table, values = self._stored.with_totals(self.table), self._stored.values
        if isinstance(key, str) and key in values and key not in table:
            return self._value(key)
        for name in key if isinstance(key, list) else [key]:
            if not isinstance(name, str) or name not in table:
                raise unknown("column", str(name), [*table.columns, *values])
        return table[key]

    __iter__ = None  # or Python would ask for the items 0, 1, 2

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *filter(str.isidentifier, self._stored.values)]

    def __repr__(self) -> str:
        return summaries.as_text([*self._summary(), *(f"Warning: {warning}" for warning in self.warnings)])

    def _repr_html_(self) -> str:
        return notebook.as_html(self._summary(), self.warnings)


class Simulation(Result):
    """One run. ``I_peak``, ``I_peak_time``, ``I_min``, ``I_final`` and ``I_period`` exist for each series."""

    _subjects = ("simulations",)

    def _usual_figure(self) -> dict[str, Any]:
        states = self._stored.values.get("whole_states") or self._stored.values["states"]
        both = {"show": [*states, "R_eff"], "panels": "series"} if "R_eff" in self._stored.table else {}
        return {"kind": "time_series"} | both

    def _summary(self) -> summaries.Summary:
        return summaries.simulation(self._stored)


class Fit(Result):
    """Estimates. `table` has the observed and the fitted values."""

    _subjects = ("fits",)
    _table_in_json = False

    @property
    def parameters(self) -> dict[str, float]:
        return self._value("parameters")

    @property
    def intervals(self) -> dict[str, list[float | None]]:
        """95% profile-likelihood intervals, as [low, high]."""
        return self._value("intervals")

    @property
    def robust_intervals(self) -> dict[str, list[float | None]]:
        """The same, allowing for how the ``errors`` depend on each other."""
        return self._value("robust_intervals") or {}

    @property
    def derived(self) -> dict[str, float | None]:
        return self._value("derived")

    @property
    def derived_intervals(self) -> dict[str, list[float | None]]:
        return self._value("derived_intervals") or {}

    @property
    def rmse(self) -> float:
        return self._value("rmse")

    @property
    def aic(self) -> float:
        return self._value("aic")

    def _usual_figure(self) -> dict[str, Any]:
        return {"kind": "forecast" if "forecast" in self._stored.extra else "fit"}

    def _summary(self) -> summaries.Summary:
        return summaries.fit(self._stored.values)


class Equilibria(Result):
    """Fixed points. `table` has a row for each."""

    _subjects = ("equilibria",)
    _table_in_json = False

    @property
    def r0(self) -> float | None:
        return self._value("r0")

    @property
    def equilibria(self) -> list[dict[str, Any]]:
        return self._value("equilibria")

    def _usual_figure(self) -> dict[str, Any]:
        return {"kind": "roots"}

    def _summary(self) -> summaries.Summary:
        return summaries.equilibria(self._stored.values)


class Sweep(Result):
    """A row of peaks, final values and periods for each point, or one for each value of its attractor."""

    _subjects = ("sweeps",)

    def _usual_figure(self) -> dict[str, Any]:
        values, table = self._stored.values, self._stored.table
        if "series" in values and "attractor" in table:
            return {"kind": "bifurcation"}
        if len(axes := values["axes"]) > 2:
            raise KermackError("a figure shows a sweep of one or two parameters.")
        several = "scenario" in table and table["scenario"].nunique(dropna=False) > 1
        kind = "bars" if not axes else "heat_map" if len(axes) == 2 and not several else "curves"
        state = (values.get("infected") or values["states"][:1])[-1]
        totals = (name for name, own in values.get("groups", {}).items() if state in own and f"{name}_peak" in table)
        return {"kind": kind, "show": f"{next(totals, state)}_peak"}


class Stability(Result):
    """A fixed point's rightmost root at each pair of values."""

    _subjects = ("analyses", "stability_chart")

    def _usual_figure(self) -> dict[str, Any]:
        return {"kind": "stability_chart"}


class Bifurcation(Result):
    """Fold, branch and Hopf ``points``. `table` has the branches of equilibria, each in order."""

    _subjects = ("analyses", "bifurcation")

    def _usual_figure(self) -> dict[str, Any]:
        return {"kind": "bifurcation"}

    def _summary(self) -> summaries.Summary:
        return summaries.bifurcation(self._stored)


class Ensemble(Result):
    """Quantiles over time. ``tables["each"]`` has a row for each run."""

    _subjects = ("analyses", "ensemble")

    def _usual_figure(self) -> dict[str, Any]:
        return {"kind": "fan"}


class Sensitivity(Result):
    """Sobol indices, a row for each parameter."""

    _subjects = ("analyses", "sensitivity")
    _table_in_json = False

    def _usual_figure(self) -> dict[str, Any]:
        return {"kind": "sensitivity"}


class Analysis(Result):
    """An entry of a study that has no command of its own."""

    _subjects = ("analyses", "functions", "convergence", "comparison", "regions")

    def _usual_figure(self) -> dict[str, Any]:
        values, table = self._stored.values, self._stored.table
        if len(axes := values.get("axes", ())) == 2:
            return {"kind": "heat_map", "show": [name for name in table if name not in axes][-1]}
        if "rank" in table:
            return {"kind": "small_multiples"}
        if "backtest" in self._stored.extra:
            return {"kind": "backtest"}
        if "error" in table:
            return {"kind": "convergence"}
        if not axes and "exponent" not in values:
            raise KermackError("this result has no figure. Its table has all that it found.")
        return {"kind": "curves"} | ({} if axes else {"show": table.columns[-1]})
