"""The table of what is compiled to machine code, with each routine's C arguments. None returns a value."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from importlib import import_module
from typing import Any

from kermack.solvers.compiled import layout as at
from kermack.solvers.stepping.generated import define

LONG_SOURCE = 2000  # characters, which take about a second to compile


class Kind(Enum):
    REALS = auto()  # double *
    INTEGERS = auto()  # int64_t *
    INTEGER = auto()  # int64_t


REALS, INTEGERS, INTEGER = Kind.REALS, Kind.INTEGERS, Kind.INTEGER


@dataclass(frozen=True)
class Routine:
    """A function of `kermack.solvers`. It is given by name, since importing its module may import numba."""

    name: str
    arguments: Mapping[str, Kind]
    slow: bool = False
    """Whether compiling it takes longer than an interrupt should wait."""

    @property
    def source(self) -> str:
        return f"# {self.name}\n"

    def function(self) -> Any:
        module, _, name = self.name.rpartition(".")
        return getattr(import_module(f"kermack.solvers.{module}"), name)


@dataclass(frozen=True)
class Generated:
    """The one function that a source from `codegen` defines."""

    source: str
    arguments: Mapping[str, Kind]

    @property
    def slow(self) -> bool:
        return len(re.sub(r'"\w*"', "", self.source)) > LONG_SOURCE  # the numbers of tables cost nothing

    def function(self) -> Any:
        return define(self.source, import_module("kermack.solvers.compiled.recall"))


def _reals(*names: str) -> dict[str, Kind]:
    return dict.fromkeys(names, REALS)


_WORKSPACE = {"counts": INTEGERS, "work": REALS}

# The kernels, which Python calls.
INTEGRATE = Routine(
    "compiled.kernel.integrate",
    {"counts": INTEGERS} | _reals("inputs", "times", "values", "reports", "peaks", "rows"),
    slow=True,
)
SIMULATE = Routine(
    "compiled.stochastic.simulate",
    {"counts": INTEGERS, "ends": INTEGERS, "streams": INTEGERS} | _reals("work", "own", "times", "values", "firings"),
    slow=True,
)
KERNELS = (INTEGRATE, SIMULATE)

# What the kernels call, by the position in ``counts`` that holds its address.
SHARED = {
    at.SEARCH: Routine("stepping.switches.search", _WORKSPACE | {"timed": INTEGER}, slow=True),
    at.SLIDE: Routine("stepping.sliding.slide", _WORKSPACE | _reals("time", "y", "past", "out")),
    at.SETTLE: Routine("stepping.sliding.settle", _WORKSPACE | {"after": INTEGER}, slow=True),
    at.EXPAND_STEP: Routine("compiled.dense.expand_step", _WORKSPACE),
    at.EXPAND_PAST: Routine("compiled.dense.expand_past", _WORKSPACE),
    at.UPKEEP: Routine("compiled.kernel.upkeep", _WORKSPACE, slow=True),
    at.POLL: Routine("compiled.polling.poll", {"counts": INTEGERS}),
}
GENERATED_ARGUMENTS = {
    at.DERIVATIVE: _reals("time", "y", "past", "work", "out"),
    at.EVENT: {"which": INTEGER} | _reals("time", "y", "past", "work", "out"),
    at.TIMED_GUARD: _reals("work"),
    at.STATE_GUARD: _reals("work"),
}
