"""Where a run that takes its values from a fit stands in the time of that fit's data."""

from typing import Any

import pandas as pd

from kermack.data.units import DAYS_IN, time_unit
from kermack.study.context import Context
from kermack.study.formulas import entries_in
from kermack.study.spec.base import OnModel
from kermack.study.spec.fits import Fit


def as_fitted(entry: OnModel, context: Context) -> dict[str, Any]:
    """The fit's ``unit``, and when its model starts: at a ``date``, or so long ``after`` its ``data``'s zero."""
    read = [*(name for text in entry.set.values() for name in entries_in(text)), *entry.uses()]
    for name, fit in ((name, own) for name in read if isinstance(own := context.entries.get(name), Fit)):
        values = context.result(name).values
        unit, lead = time_unit(fit.time_unit) or values["data_unit"], values.get("lead", {}).get("estimate", 0.0)
        if calendar := values["calendar"]:
            start = pd.Timestamp(calendar["origin"]) - pd.Timedelta(days=lead * calendar["days"])
            return {"as_fitted": {"unit": unit, "date": str(start.round("s"))}}
        data = context.result(fit.data).values
        after = float(values["origin"]) - float(data.get("origin") or data.get("counts_from") or 0)
        scale = DAYS_IN[values["data_unit"]] / DAYS_IN[unit] if unit else 1.0
        return {"as_fitted": {"unit": unit, "data": fit.data, "after": after * scale - lead}}
    return {}
