"""What a result records of its model, so that figures need not load it, and its warnings."""

from collections.abc import Mapping
from typing import Any

from kermack.models.model import Model


def describe(model: Model, changes: Mapping[str, float]) -> dict[str, Any]:
    values = model.resolve(changes)
    return {
        "model": model.name,
        "states": model.states,
        "infected": model.infected,
        "settings": {name: values[name] for name in (*model.constants, *model.states)},
        "labels": {name: model.label(name) for name in (*model.starting, *model.outputs)},
        "setting_names": {name: model.setting_name(name) for name in model.starting},
        "unit": model.unit,
        "time_unit": model.time_unit,
        "x_label": f"Time ({model.time_unit})" if model.time_unit else "Time",
    }


def warned(messages: list[str]) -> dict[str, list[str]]:
    """As they are recorded. Whoever asked for the result says them."""
    return {"warnings": messages} if messages else {}
