"""Whether an equilibrium could be a state of the thing that is modelled."""

from functools import lru_cache

import numpy as np

from kermack.analysis.field import Field
from kermack.arrays import Array, Floats
from kermack.errors import listing
from kermack.models.model import Model
from kermack.solvers.negative import compartments

TRIALS = 60


def _is_guessed(model: Model) -> bool:
    return not (model.flows or model.infected)


def _trials(model: Model) -> tuple[Field, Floats]:
    """The rates at the model's own values, and positive states over many decades."""
    field = Field(model, model.defaults)
    return field, field.scale * 10 ** np.random.default_rng(0).uniform(-3, 3, (TRIALS, len(model.states)))


@lru_cache(maxsize=8)
def _amounts(model: Model) -> Array:
    """Which states cannot be negative. A lone equation may as well be a normal form."""
    n = len(model.states)
    if not _is_guessed(model) or n == 1:
        return compartments(model) & (not _is_guessed(model))
    field, points = _trials(model)
    with np.errstate(all="ignore"):
        kept = all(not (field(points * (np.arange(n) != i))[:, i] < 0).any() for i in range(n))
    return compartments(model) | (kept and bool((field.initial >= 0).all()))


@lru_cache(maxsize=256)
def _is_mirrored(model: Model, negative: tuple[bool, ...]) -> bool:
    (field, points), signs = _trials(model), np.where(negative, -1.0, 1.0)
    with np.errstate(all="ignore"):
        return bool(np.allclose(field(signs * points), signs * field(points), rtol=1e-9, atol=0))


def is_feasible(model: Model, point: Floats) -> bool:
    negative = point < 0
    return not (negative & _amounts(model)).any() or (_is_guessed(model) and _is_mirrored(model, tuple(negative)))


def guesses(model: Model) -> list[str]:
    """A note, unless the model says which states are compartments."""
    names = listing(np.array(model.states)[_amounts(model)])
    return [f"It is a guess from the equations that {names} cannot be negative."] * _is_guessed(model)
