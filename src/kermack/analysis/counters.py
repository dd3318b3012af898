"""States that only keep count: running totals that never rest, and sums over the recent past."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import least_squares

from kermack.analysis.field import Field
from kermack.analysis.fixed_points import find_roots
from kermack.arrays import Floats
from kermack.models.evaluate import evaluate
from kermack.models.lags import varies
from kermack.models.model import Model
from kermack.models.printing import to_text

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(200)


def without(model: Model, states: list[str]) -> Model:
    """The model less some states that no rate reads. Their initial values stay, as parameters."""

    def kept(side: Mapping[str, float]) -> dict[str, float]:
        return {name: count for name, count in side.items() if name not in states}

    return replace(
        model,
        states=tuple(name for name in model.states if name not in states),
        written={name: rate for name, rate in model.written.items() if name not in states},
        flows=tuple(replace(flow, takes=kept(flow.takes), gives=kept(flow.gives)) for flow in model.flows),
    )


def is_growing(field: Field, state: str, others: Mapping[str, float]) -> bool:
    """Whether a state that no rate reads has a rate other than zero, where the others have these values."""
    point = np.array([others.get(name, 0.0) for name in field.model.states])
    index = field.model.states.index(state)
    return bool(abs(field(point)[index]) > 1e-9 * np.abs(field.jacobian(point)[index]) @ np.abs(point))


def running_totals(field: Field) -> list[str]:
    """The states that no rate reads, and that go on growing where all the others rest, as cumulative cases do."""
    model = field.model
    bounded = field.totals[(field.totals >= 0).all(axis=1)].any(axis=0)
    idle = [
        s for s, kept in zip(model.states, field.read | bounded, strict=True) if not kept and s not in model.infected
    ]
    if not idle or len(idle) == len(model.states):
        return []
    rest = Field(without(model, idle), field.values)
    points = [dict(zip(rest.model.states, root.point, strict=True)) for root in find_roots(rest, [])]
    return [state for state in idle if any(is_growing(field, state, point) for point in points)]


def reached_from_history(field: Field, point: Floats) -> Floats | None:
    """The equilibrium near ``point`` that the history allows, where a sum of states only counts the recent past.

    If w·x' = Σ G(x(t)) − G(x(t − lag)), with a G for each lag, then w·x less the integrals of G over the lags is
    conserved. None if the equations are not of that form, or no such equilibrium is found.
    """
    model, start = field.model, field.initial
    if any(varies(term, model.states) for term in model.delays):
        return None
    weights = field.totals_without_lags
    weights = null_space(field.totals @ weights.T).T @ weights if len(field.totals) else weights
    lags = {to_text(term): (float(evaluate(term.args[0], field.values)), term.name) for term in model.delays}
    distinct = {lag for lag, _ in lags.values() if lag}

    def rate(present: Floats, past: Mapping[float, Floats]) -> Floats:
        own = {key: past.get(lag, present)[..., model.states.index(name)] for key, (lag, name) in lags.items()}
        scope = field.scope(present) | own
        return np.stack(np.broadcast_arrays(*(evaluate(f, scope) for f in model.equations.values())), -1) @ weights.T

    def counted(lag: float, past: Floats) -> Floats:
        """G, less its value at the start."""
        return -rate(start, {lag: past})

    def history(times: Floats) -> Floats:
        columns = [
            evaluate(model.history[s], {**field.values, "t": times}) if s in model.history else field.values[s]
            for s in model.states
        ]
        return np.stack(np.broadcast_arrays(times, *columns)[1:], -1)

    now, *earlier = field.scale * np.random.default_rng(0).uniform(0.1, 1, (1 + len(distinct), len(start)))
    past = dict(zip(distinct, earlier, strict=True))
    if not np.allclose(rate(now, past), sum(counted(lag, now) - counted(lag, past[lag]) for lag in past), 1e-8, 0):
        return None
    level = weights @ start - sum(
        lag / 2 * _WEIGHTS @ counted(lag, history(lag / 2 * (_NODES - 1))) for lag in distinct
    )

    def errors(x: Floats) -> Floats:
        kept = weights @ x - sum(lag * counted(lag, x) for lag in distinct) - level
        return np.r_[max(distinct) * field(x), field.totals @ (x - start), kept] / field.scale

    with np.errstate(all="ignore"):
        if not np.isfinite(errors(point)).all():
            return None
        found = least_squares(errors, point, x_scale=field.scale, xtol=1e-15, ftol=None, gtol=None)
    return np.asarray(found.x) if np.abs(found.fun).max() < 1e-11 else None
