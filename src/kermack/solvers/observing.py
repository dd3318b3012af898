"""The values of formulas along solutions, delayed states and slides included."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from kermack.arrays import Floats
from kermack.models.evaluate import evaluate
from kermack.models.expression import Node
from kermack.models.lags import as_solved
from kermack.models.model import Model
from kermack.models.printing import to_text
from kermack.solvers.compiled import layout as at
from kermack.solvers.dynamics import Locate, dynamics
from kermack.solvers.settings import SLIDING_BAND
from kermack.solvers.stepping import sliding
from kermack.solvers.stepping.switches import mode_for
from kermack.solvers.system import interpreted

ROUNDING = 1e-9  # of a lag that vanishes, as a share of the run


def observe(
    model: Model,
    values: Mapping[str, Floats],
    formulas: Sequence[Node],
    times: Floats,
    solve: Callable[[Floats], Floats],
    rtol: float | None = None,
) -> Floats:
    """Evaluate formulas along solutions at ``times``. Returns (sets, times, formulas).

    ``solve`` takes times, as (times,) or (sets, times), and gives (sets, times, variables). If it follows slides,
    ``rtol`` is its tolerance.
    """
    place = {name: i for i, name in enumerate(model.variables)}
    if all(formula.op == "name" and formula.name in place for formula in formulas):
        return solve(times).take([place[formula.name] for formula in formulas], axis=2)
    constants = {name: value.reshape(-1, 1) for name, value in values.items()}
    formulas, scope = [as_solved(formula) for formula in formulas], constants | {"t": times}
    held = [] if rtol is None else _in_modes(model, formulas)
    terms = dict.fromkeys(
        term for formula in (*formulas, *(held and dynamics(model, Locate.ALL).terms)) for term in formula.delays
    )

    def moment(term: Node) -> Floats:
        lag = evaluate(term.args[0], scope)
        return times - np.where(lag >= -ROUNDING * times.max(), np.maximum(lag, 0), np.nan)

    # One solve serves all the moments that are known beforehand. The other lags read states, perhaps delayed ones.
    known = [term for term in terms if place.keys().isdisjoint(term.args[0].names)]
    sets = max(map(len, constants.values()))
    cube, *pasts = _solved_at(solve, sets, [times, *map(moment, known)]) if known else [solve(times)]
    scope |= {name: cube[:, :, i] for name, i in place.items()}
    for term in sorted(terms, key=lambda term: term.depth):
        when, before = np.broadcast_to(moment(term), cube.shape[:2]), constants[term.name]
        past = pasts[known.index(term)] if term in known else _solved_at(solve, len(cube), [when])[0]
        if term.name in model.history:
            before = evaluate(model.history[term.name], constants | {"t": when})
        scope[to_text(term)] = np.where(when >= 0, past[:, :, place[term.name]], np.where(when < 0, before, np.nan))
    result = np.empty((*cube.shape[:2], len(formulas)))
    for index, formula in enumerate(formulas):
        result[:, :, index] = evaluate(formula, scope)
    if held and rtol:
        with np.errstate(all="ignore"):
            modes, slides = _modes(model, constants, scope, cube.shape[:2], max(rtol, SLIDING_BAND))
        for index, formula in enumerate(held if slides.any() else ()):
            result[:, :, index] = np.where(slides, evaluate(formula, scope | modes), result[:, :, index])
    return result


def _solved_at(solve: Callable[[Floats], Floats], sets: int, moments: Sequence[Floats]) -> list[Floats]:
    """(sets, times, variables) for each of the ``moments``, which may be in any order, or before time zero."""
    asked = np.hstack([np.broadcast_to(np.where(own > 0, own, 0.0), (sets, own.shape[-1])) for own in moments])
    order = np.argsort(asked, axis=1, kind="stable")
    rising = solve(np.take_along_axis(asked, order, 1))
    cube = np.empty_like(rising)
    cube[np.arange(sets)[:, None], order] = rising
    return np.split(cube, len(moments), axis=1)


def _in_modes(model: Model, formulas: Sequence[Node]) -> list[Node]:
    """The formulas in terms of the modes, if any reads a switch that can slide."""
    if not any(node.op == "call" for formula in formulas for node in formula.walk()):
        return []
    own = dynamics(model, Locate.ALL)
    modes = {switch.mode.name for switch in own.switches if switch.order > 0}
    held = (
        [own.in_modes(formula) for formula in formulas] if modes and not (own.reads_delays or own.varying_terms) else []
    )
    return held if any(modes & set(formula.names) for formula in held) else []


def _modes(
    model: Model, constants: Mapping[str, Floats], scope: Mapping[str, Any], shape: tuple[int, ...], band: float
) -> tuple[dict[str, Floats], Any]:
    """Each switch's mode at each point, and where any slides. On an edge, only the rates can tell the mode."""
    layout, counts = interpreted(model, Locate.ALL)
    switches = [*layout.dynamics.timed, *layout.dynamics.switches]
    work, zero = np.empty(counts[at.SHIFTS], dtype=object), np.zeros(shape)
    work.fill(zero)
    y, slope, past, time = (work[counts[block] :] for block in (at.Y, at.SLOPES, at.PAST, at.STAGE_TIMES))
    inputs = {
        at.Y: [scope[name] for name in model.variables],
        at.PARAMETERS: [constants[name] for name in model.constants],
        at.LAGS: [evaluate(term.args[0], constants) for term in layout.dynamics.terms],
        at.PAST: [scope[to_text(term)] for term in layout.dynamics.terms],
        at.STAGE_TIMES: [scope["t"]],
    }
    for block, entries in inputs.items():
        for row, entry in enumerate(entries, counts[block]):
            work[row] = zero + entry
    work[at.CLOCK], work[at.READ_AT], work[at.DUE] = time[0], time[0], zero + 1
    rows = [work[layout.switch_row(index) :] for index in range(len(switches))]
    for switch, own in zip(switches, rows, strict=True):  # each comes after those that it reads
        if switch in layout.dynamics.timed:
            counts[at.TIMED_GUARD](work)
        else:
            sliding.guard(counts, work, y, slope)
        own[at.MODE] = zero + mode_for(own[at.VALUE], switch.whole)
    plain = [own[at.MODE] for own in rows]
    for switch, own in zip(switches, rows, strict=True):
        edge = np.round(own[at.VALUE]) if switch.whole else zero
        own[at.BASE] = edge - 1 if switch.whole else zero
        own[at.SLIDES] = max(switch.order, 0) * (np.abs(own[at.VALUE] - edge) <= 4 * band * own[at.SIZE])
    sliding.slide(counts, work, time, y, past, slope)
    modes: dict[str, Floats] = {}
    slides = zero > 0
    sliding.guard(counts, work, y, slope)
    for switch, own, otherwise in zip(switches, rows, plain, strict=True):
        # Also where it rests on the edge, with the mode that keeps it there.
        on_edge = (own[at.SLIDES] > 0) & ((own[at.MODE] % 1 > 0) | (own[at.RATE] == 0))
        modes |= {switch.mode.name: np.where(on_edge, own[at.MODE], otherwise), switch.tied.name: ~on_edge * 1.0}
        slides |= on_edge
    return modes, slides
