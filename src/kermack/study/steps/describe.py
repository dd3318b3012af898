"""What a result records of its model, so that figures need not load it, and its warnings."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kermack.models.model import Model


def describe(model: Model, changes: Mapping[str, float]) -> dict[str, Any]:
    model = model.stated
    values = model.resolve(changes)
    # A whole name stands for one setting only while its elements agree.
    wholes = [name for name, own in model.strata.elements.items() if all(element in values for element in own)]
    shared = {name: model.setting(name, {e: values[e] for e in model.strata.elements[name]}) for name in wholes}
    named = [*model.starting, *wholes]
    described = {
        "model": model.name,
        "states": model.states,
        "infected": model.infected,
        "settings": {name: values[name] for name in (*model.constants, *model.states)}
        | {name: value for name, value in shared.items() if not np.isnan(value)},
        "labels": {name: model.label(name) for name in (*named, *model.outputs)},
        "setting_names": {name: model.setting_name(name) for name in named},
        "unit": model.unit,
        "time_unit": model.time_unit,
        "x_label": model.labels.get("t", "Time") + f" ({model.time_unit})" * bool(model.time_unit),
    }
    series = [name for name in (*model.printed.states, *model.printed.outputs) if name in model.strata.by]
    groups = {"whole_states": model.printed.states, "groups": {name: model.strata.groups_of(name) for name in series}}
    return described | (groups if model.outline else {})


def warned(messages: list[str]) -> dict[str, list[str]]:
    """As they are recorded. Whoever asked for the result says them."""
    return {"warnings": messages} if messages else {}
