"""What a result records of its model, so that figures need not load it, and its warnings."""

import logging
from collections.abc import Mapping
from typing import Any

from kermack.models.model import Model

RECORDED = "kermack.recorded"  # the logger of warnings that a result also holds


def describe(model: Model, changes: Mapping[str, float]) -> dict[str, Any]:
    values = model.resolve(changes)
    return {
        "model": model.name,
        "states": model.states,
        "settings": {name: values[name] for name in (*model.constants, *model.states)},
        "labels": {name: model.label(name) for name in (*model.starting, *model.outputs)},
        "setting_names": {name: model.setting_name(name) for name in model.starting},
        "unit": model.unit,
        "time_unit": model.time_unit,
        "x_label": f"Time ({model.time_unit})" if model.time_unit else "Time",
    }


def warned(messages: list[str]) -> dict[str, list[str]]:
    """Say each warning, and return them as they are recorded."""
    for message in messages:
        logging.getLogger(RECORDED).warning(f"warning: {message}")
    return {"warnings": messages} if messages else {}
