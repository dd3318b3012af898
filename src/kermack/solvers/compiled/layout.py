"""What the kernel and its Python caller agree on.

The kernel solves WIDTH parameter sets side by side. A *row* is one number for each of them,
contiguous in memory, so that one vector instruction works on a whole row.
"""

from dataclasses import dataclass

from kermack.models.expression import Node, number
from kermack.models.model import Model

WIDTH = 16
RECORD = 8  # numbers kept for one state and step: start, 1/length, end and five coefficients

# Positions in the array of integer settings.
(
    GROUPS,
    INPUT_ROWS,
    VARIABLES,
    TERMS,
    SLOTS,
    EVENTS,
    ORIGINS,
    ECHOES,
    TIMES,
    TIME_STRIDE,
    CAPACITY,
    MAX_STEPS,
    JUMPS,
    SUMMARISE,
    DERIVATIVE,
    EVENT,
    STATES,  # this and the next four are for chance events
    FLOWS,
    STOPS,
    LEAP,
    GENERATOR,
    TABLES,  # from here: each delayed term's slot, then each slot's variable
) = range(22)
# Positions in the array of real settings.
HORIZON, RTOL, MAX_STEP, ECHO_TABLE = range(4)
# The first rows of a group's inputs. Initial values, lags, event times, origins, parameters and each
# variable's absolute tolerance follow.
DESTINATION, VALID, FIRST_INPUT = range(3)
# What is kept of each variable when summarising; the first five are reported.
PEAK, PEAK_TIME, LOWEST, FINAL, PERIOD, CREST, CREST_TIME, SPACING, TROUGH, SUMMARY_ROWS = range(10)
REPORTED = 5
# How a set ended.
SOLVED, BLEW_UP, TOO_MANY_STEPS, HISTORY_FULL, INVALID = range(5)


@dataclass(frozen=True)
class Layout:
    """The order of one model's input rows."""

    model: Model

    @property
    def lags(self) -> list[Node]:
        return [term.args[0] for term in self.model.delays]

    @property
    def origins(self) -> list[Node]:
        """The times at which the solution or its slope may jump. Delays echo each of them."""
        return [number(0), *(event.at for event in self.model.events), *self.model.switch_times]

    @property
    def slots(self) -> list[str]:
        """The states whose past is kept."""
        return list(dict.fromkeys(term.name for term in self.model.delays))

    @property
    def first_lag(self) -> int:
        return FIRST_INPUT + len(self.model.variables)

    @property
    def first_parameter(self) -> int:
        return self.first_lag + len(self.lags) + len(self.model.events) + len(self.origins)

    @property
    def rows(self) -> int:
        return self.first_parameter + len(self.model.constants) + len(self.model.variables)

    @property
    def work_rows(self) -> int:
        """Scratch space; `kernel.integrate` divides it up."""
        return (15 + SUMMARY_ROWS) * len(self.model.variables) + 12 * len(self.lags) + 5
