"""The workspace of a solver: what the stepping code, the generated functions and their callers agree on.

The compiled solver works on up to WIDTH parameter sets side by side. A *row* is one number for each of them,
contiguous in memory, so that vector instructions can work on it. For SciPy's methods a row is one number.

Everything is in two arrays. ``work`` has the rows; ``counts`` has sizes, the first row of each block of ``work``,
the addresses of functions, and tables.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from kermack.arrays import Array, Floats
from kermack.models.evaluate import evaluator
from kermack.models.events import MOST_REPEATS, Event
from kermack.models.expression import Node, minus, number, symbol
from kermack.solvers.dynamics import Dynamics, Locate
from kermack.solvers.methods import DORMAND_PRINCE, MOST_DEGREE, MOST_STAGES, TSITOURAS, Scheme
from kermack.solvers.rewriting import where
from kermack.solvers.settings import LEAST_ATOL, Request, echoes, longest_step, newborn_atol
from kermack.solvers.siphons import siphons

WIDTH = 16  # the most sets side by side
MOST_ORIGINS = 4096  # jumps whose echoes through the lags are still to come
KEPT_PEAKS = 64  # kept of each variable, to find its period
POLL_EVERY = 16  # passes through a long loop, between looks at the clock

# Positions in counts.
(
    # Sizes and options.
    GROUPS,
    INPUT_ROWS,
    STATES,
    VARIABLES,  # the states, then the parameters that events change
    TERMS,  # delayed states whose lag is constant
    SLOTS,  # states whose past is kept
    EVENTS,
    TRIGGERS,  # events that have a condition
    LOG,  # the first row of the log of firings,
    LOG_ROOM,  # how many it can hold,
    LOGGED,  # and how many there have been
    TRACE,  # the same three for the steps of a single run
    TRACE_ROOM,
    TRACED,
    RECALLS,  # whether any lag varies
    FINAL_SWITCHES,  # those at which a solution that would slide has no continuation
    ECHOES,
    TIMED,  # switches that depend on time alone
    SWITCHES,  # those that depend on the states
    SWITCH_DELAYS,  # whether any reads a delayed state
    JUMPS,  # whether the slope can jump at a breakpoint
    RELATIVE,  # whether no absolute tolerance was given
    SETS,
    TIMES,
    TIME_STRIDE,
    CAPACITY,
    MAX_STEPS,
    SUMMARISE,
    STIFF_COST,  # a step of the stiff method, in explicit ones
    COLOURS,  # this and the next are the stiff method's: see `sparsity`
    ENTRIES,
    FLOWS,  # this and the next two are for stochastic runs
    LEAP_ABOVE,
    FORCED,
    # Answering signals: see `polling`.
    COUNTDOWN,  # passes through a loop until the next poll
    SECONDS,  # this and the next are C's struct timespec
    NANOSECONDS,
    TICK,  # the clock at the last poll, in ticks
    CHECKPOINT,  # the Python function that it calls
    RAISED,  # the type of the exception from that, or zero; then its other two parts
    RAISED_VALUE,
    TRACEBACK,
    # Functions: the generated ones, then those of `stepping`, `upkeep` and `poll`, then a random number generator.
    DERIVATIVE,
    TANGENT,
    POLES,
    EVENT,
    TIMED_GUARD,
    STATE_GUARD,
    RESTART,
    SEARCH,
    SLIDE,
    SETTLE,
    EXPAND_STEP,
    EXPAND_PAST,
    UPKEEP,
    POLL,
    GENERATOR,
    # Blocks of rows. The first three are inputs, as are the initial values before them.
    LAGS,
    EVENT_TIMES,  # each event's next time; then its first, its period and its last
    PARAMETERS,
    SWITCH_ROWS,
    EVENT_ROWS,
    Y,
    SLOPES,  # of the stages; the first is the slope at Y
    END_SLOPE,
    STAGE,
    PREVIOUS,  # the end of the step in the last pass
    DENSE,  # the coefficients of each variable in turn
    SUMMARY,
    PAST,  # for each node, a row for each delayed term
    CURSORS,  # for each term, the record at the start of the step; then at its end
    STAGE_TIMES,
    SERIES,  # the variables' values, then their slopes, then half of a bound on their second derivatives
    PAST_SERIES,  # the same of the delayed terms
    TRIAL,
    SPARE,  # three rows for each variable, and one for each term
    FLOOR,  # each variable's absolute tolerance
    NOISE,  # and what is added to that for each unit of time in a step
    DEPTH,  # how often it was lifted out of underflow
    LAST_LARGE,  # when it was last far from underflow
    SHIFTS,  # sums of lags, by which a jump is echoed
    ORIGINS,  # the times of jumps, latest first
    RECORDS,
    SCRATCH,  # the method's own
    # Tables in counts.
    INPUT_TABLE,  # the row to which each input goes
    TERM_SLOTS,
    SLOT_VARIABLES,
    ECHO_TABLE,
    SWITCH_TABLE,  # for each switch, whether it is a floor, and its order
    FINAL_TABLE,
    SIPHONS,  # for each variable, the first of its siphon, or -1
    RANKS,  # each variable's place in the order of elimination; then, in that order, the entries of the factors:
    ROW_STARTS,
    DIAGONALS,
    COLUMNS,
    COLOUR_OF,  # each variable's colour,
    COLOUR_STARTS,  # and by colour the Jacobian's entries:
    COLOURED,  # each with its place in the factors, its rate and its variable
    TABLES,
) = range(99)

# The first rows of work. The inputs start with DESTINATION.
(
    HORIZON,
    RTOL,
    MAX_STEP,
    RING_SIZE,
    SHORTEST_LAG,
    LONGEST_LAG,
    LONGEST_SHIFT,
    NOW,  # this and the next seven are the arguments and results of the functions in counts
    UNTIL,
    STEP,
    DUE,
    FOUND,
    SHORTER,
    JUMPED,
    WATCHFUL,
    CLOCK,  # where a guard is expanded,
    WINDOW,  # how far ahead its bounds must hold,
    READ_AT,  # the time for which it looks back,
    REACH,  # and how far the expansion of the past holds
    JITTER,  # by which share of a term the rates disturb each sum, to measure their noise
    LAST_RECORD,
    LAST_START,  # of the step whose polynomial is in DENSE,
    LAST_STEP,  # and its length, or zero if that is no guide to the next
    SHORT_LAG,  # see `tangent`
    SUDDEN,  # whether the last step was too short for the digits of the time
    FLOORED,  # whether FLOOR holds for the step that is being tried
    STRODE,  # whether a step has passed a pole: see `poles`
    NEXT_TIMED,
    LAST_CROSSING,
    CROSSINGS,
    STALLS,  # crossings in a row without progress
    STUCK_AT,
    DEEP,  # whether any variable has come near underflow
    STARTED,  # whether the first restart is over
    FAILURE,  # a cause that a restart has found
    LATEST_READ,  # the latest moment that a varying lag has read,
    READ_AHEAD,  # and the last time at which one asked for the future
    DESTINATION,
    VALID,
    NEWBORN_ATOL,
    ATOL,
    INITIAL,
) = range(42)

# The rows of each switch. Its guard writes five, from VALUE on.
(
    MODE,
    SLIDES,  # 0, or the order of the slide
    TIED,  # whether its argument rests at exactly zero
    BASE,  # the mode below the edge that it slides on
    NEXT_MODE,  # after the crossing that was found, or NaN
    VALUE,
    RATE,
    BOUND,
    SIZE,  # of the terms in the value, which sets its rounding error
    PULL,  # the second derivative
    SCALE,  # the largest size so far
    SLACK,
    BEFORE,
    BLIND,
    PER_SWITCH,
) = range(15)

# The rows of each event: whether its condition holds, whether it did before, and whether it is about to fire. After
# those of all events come the new values that the simultaneous ones will set.
HOLDS, HELD, PENDING, AT_START, LAPSES, LAST_FIRED, QUICK_FIRINGS, PER_EVENT = range(8)
NEVER = 1e300

# What is kept of each variable. The first two are always reported, and the next three in a summary.
PEAK, LOWEST, PEAK_TIME, FINAL, PEAK_COUNT, TOP, TOP_TIME, BOTTOM, RISING, SUMMARY_ROWS = range(10)
ALWAYS_REPORTED, REPORTED = 2, 5
REPORT_HEAD = 4  # how a set ended, the time that it reached, the number of its steps, and DEEP
SOLVED, BLEW_UP, TOO_MANY_STEPS, HISTORY_FULL, INVALID, UNDEFINED, CHATTERS, ENDLESS, FUTURE, ENDS, STIFF = range(11)
CAUSES = {BLEW_UP: "blows up", UNDEFINED: "undefined", CHATTERS: "chatters"}  # for `settings.failure`
CAUSES |= {TOO_MANY_STEPS: "crawls", HISTORY_FULL: "crawls", INVALID: "undefined", STIFF: "sudden"}
CAUSES |= {ENDLESS: "endless", FUTURE: "future", ENDS: "ends"}

# A stochastic run's own rows. From COUNTS on, each variable has its count, its inflow and its outflow; then each flow
# has its rate, its rate at the start of the leap, and whether it fires alone.
(
    TIME,
    PHASE,
    OUTPUT,  # the next to be written
    BREAKPOINT,
    POPULATION,  # individuals in one unit of a state
    ASKED,  # the time at which the rates are taken,
    HELD_UNTIL,  # until when that stands,
    HOLD,  # and for how long the next may
    LEAP,
    TRUSTED,  # the longest leap to try
    ALONE,  # the flow that ends the leap, or -1
    COUNTS,
) = range(12)


def _timing(events: Sequence[Event]) -> list[Node]:
    """The rows of EVENT_TIMES. A period of 0 is none, so one that is given and not above zero becomes invalid."""
    first, every, until = [], [], []
    for event in events:
        until.append(event.until or number(NEVER))
        first.append(where(minus(event.at, until[-1]), number(NEVER), event.at) if event.at else number(NEVER))
        every.append(where(event.every, event.every, number(-1)) if event.every else number(0))
    return [*first, *first, *every, *until]


class Inputs(NamedTuple):
    """What the sets start from. Parameters that all share, such as a contact matrix, are held once."""

    places: Array
    """Rows of the workspace: those from DESTINATION to PARAMETERS, and then the parameters that differ."""
    own: Floats
    """(places, sets)"""
    shared: Floats
    """The first rows of a workspace, with the other parameters in them."""

    def fill(self, work: Floats, sets: Array | int) -> None:
        """Put one set in each lane."""
        work[DESTINATION : len(self.shared)].T[...] = self.shared[DESTINATION:]
        work[self.places] = self.own[:, sets]


class Layout:
    """One model's ``counts``, without the functions, and how its inputs are made."""

    def __init__(self, dynamics: Dynamics, with_echoes: bool = True) -> None:
        self.dynamics, self.model = dynamics, dynamics.model
        model, switches = self.model, [*dynamics.timed, *dynamics.switches]
        lags = [term.args[0] for term in dynamics.terms]
        self.slots = slots = list(dict.fromkeys(term.name for term in (*dynamics.terms, *dynamics.varying_terms)))
        n, terms = len(model.variables), len(lags)
        jumps = bool(model.events or model.history or switches)
        distinct = [lags.index(lag) for lag in dict.fromkeys(lags)] if with_echoes else []
        picks = echoes(len(distinct), DORMAND_PRINCE.echoes + jumps)[1:]
        self._depths = picks.sum(axis=1) - jumps
        echo_table = np.zeros((len(picks), terms), dtype=int)
        echo_table[:, distinct] = picks
        self.counts = counts = [0] * TABLES
        counts[VARIABLES], counts[TERMS], counts[SLOTS], counts[EVENTS] = n, terms, len(slots), len(model.events)
        counts[STATES], counts[TIMED], counts[SWITCHES] = len(model.states), len(dynamics.timed), len(dynamics.switches)
        counts[ECHOES], counts[JUMPS], counts[SWITCH_DELAYS] = self.echoes_for(TSITOURAS), jumps, dynamics.reads_delays
        final = [index for index, switch in enumerate(switches) if switch.mode in dynamics.final and switch.order > 0]
        counts[TRIGGERS], counts[RECALLS] = len(dynamics.conditions), bool(dynamics.varying_terms)
        counts[FINAL_SWITCHES] = len(final)
        blocks = {LAGS: terms, EVENT_TIMES: 4 * len(model.events), PARAMETERS: len(model.constants)}
        kept = sum(len(event.changes) + len(model.remainders) for event in model.events if event.simultaneous)
        blocks |= {SWITCH_ROWS: PER_SWITCH * len(switches), EVENT_ROWS: PER_EVENT * len(model.events) + kept}
        blocks |= {Y: n, SLOPES: MOST_STAGES * n, END_SLOPE: n, STAGE: n, PREVIOUS: n, DENSE: (MOST_DEGREE + 1) * n}
        blocks |= {SUMMARY: SUMMARY_ROWS * n, PAST: MOST_STAGES * terms, CURSORS: 2 * terms}
        blocks |= {STAGE_TIMES: MOST_STAGES, SERIES: 3 * n}
        blocks |= {PAST_SERIES: 3 * terms, TRIAL: n, SPARE: 3 * n + terms, FLOOR: n, NOISE: n, DEPTH: n, LAST_LARGE: n}
        blocks |= {SHIFTS: len(picks), ORIGINS: MOST_ORIGINS if len(picks) and jumps else 2, RECORDS: 0}
        self.rows = INITIAL + n
        for block, size in blocks.items():
            counts[block], self.rows = self.rows, self.rows + size
        groups = siphons(model) if dynamics.locate is Locate.ALL else []
        leaders = {name: model.variables.index(group[0]) for group in groups for name in group}
        tables = {
            TERM_SLOTS: [slots.index(term.name) for term in dynamics.terms],
            SLOT_VARIABLES: [*map(model.variables.index, slots)],
            ECHO_TABLE: echo_table.ravel().tolist(),
            SWITCH_TABLE: [field for switch in switches for field in (switch.whole, switch.order)],
            FINAL_TABLE: final,
            SIPHONS: [leaders.get(name, -1) for name in model.variables],
        }
        for table, entries in tables.items():
            counts[table] = len(counts)
            counts += entries
        initial = [model.remainders.get(name, symbol(name)) for name in model.variables]
        formulas = [*initial, *lags, *_timing(model.events)]
        self._formulas = [evaluator(node) for node in formulas]

    def echoes_for(self, scheme: Scheme) -> int:
        """How many of the echoes a method steps onto. They are in the order of their depth."""
        return int((self._depths <= scheme.echoes).sum())

    def switch_row(self, index: int) -> int:
        """The timed switches come first."""
        return self.counts[SWITCH_ROWS] + PER_SWITCH * index

    def inputs(self, values: Mapping[str, Floats], sets: int, request: Request) -> Inputs:
        counts, given = self.counts, [values[name] for name in self.model.constants]
        differing = {row: value for row, value in enumerate(given, counts[PARAMETERS]) if np.size(value) != 1}
        rows, shared = np.zeros((counts[PARAMETERS] + len(differing), sets)), np.zeros(counts[SWITCH_ROWS])
        for row, value in enumerate(given, counts[PARAMETERS]):
            shared[row : row + 1] = 0.0 if row in differing else value
        for row, value in enumerate(differing.values(), counts[PARAMETERS]):
            rows[row] = value
        with np.errstate(all="ignore"):
            rows[DESTINATION] = np.arange(sets)
            rows[NEWBORN_ATOL] = request.atol or newborn_atol(self.model, values, request.rtol)
            rows[ATOL] = request.atol or LEAST_ATOL
            for row, formula in enumerate(self._formulas, INITIAL):
                rows[row] = formula(values)
        durations = rows[counts[LAGS] : counts[PARAMETERS]]
        rows[VALID] = (
            np.isfinite(rows[DESTINATION:]).all(axis=0) & (durations >= 0).all(axis=0) & np.isfinite(shared).all()
        )
        first, every, until = rows[counts[EVENT_TIMES] : counts[PARAMETERS]].reshape(4, counts[EVENTS], sets)[1:]
        rows[VALID] *= ((every == 0) | (np.minimum(until, request.horizon) - first <= MOST_REPEATS * every)).all(axis=0)
        return Inputs(np.array([*range(DESTINATION, counts[PARAMETERS]), *differing]), rows[DESTINATION:], shared)

    def prepare(self, work: Floats, request: Request) -> None:
        """Clear a workspace, (rows, ...), and give it what is the same for all sets."""
        work[: self.counts[ORIGINS] + 2] = 0.0
        work[HORIZON], work[RTOL] = request.horizon, request.rtol
        work[MAX_STEP] = longest_step(self.dynamics.may_pulse, request.horizon)
