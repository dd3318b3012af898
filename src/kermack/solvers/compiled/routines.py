"""The table of what is compiled to machine code, with each routine's C arguments. None returns a value."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from kermack.solvers.compiled import layout as at
from kermack.solvers.methods import Scheme
from kermack.solvers.translation.assembly import Kind

REALS, INTEGERS, INTEGER = Kind.REALS, Kind.INTEGERS, Kind.INTEGER


@dataclass(frozen=True)
class Routine:
    code: str
    """The name of a function of `kermack.solvers`; or, if it is ``generated``, a source that defines one."""
    arguments: Mapping[str, Kind]
    generated: bool = False
    stepwise: bool = False
    """Whether it depends on the method, if only through the degree of a step's polynomial."""
    width: int = at.WIDTH
    scheme: Scheme | None = None

    def made_for(self, width: int, scheme: Scheme | None) -> "Routine":
        return replace(self, width=width, scheme=scheme if self.stepwise else None)

    @property
    def source(self) -> str:
        """All that its machine code is made from, other than this package."""
        method = f", for {self.scheme.module}" if self.scheme else ""
        return f"# {self.width} at a time{method}\n{self.code if self.generated else f'# {self.code}'}\n"


def _reals(*names: str) -> dict[str, Kind]:
    return dict.fromkeys(names, REALS)


_WORKSPACE = {"counts": INTEGERS, "work": REALS}

# The kernels, which Python calls.
INTEGRATE = Routine(
    "compiled.kernel.integrate",
    {"counts": INTEGERS} | _reals("inputs", "times", "values", "reports", "peaks", "rows"),
    stepwise=True,
)
SIMULATE = Routine(
    "compiled.stochastic.simulate",
    {"counts": INTEGERS, "ends": INTEGERS, "streams": INTEGERS} | _reals("work", "own", "times", "values", "firings"),
)
KERNELS = (INTEGRATE.code, SIMULATE.code)

# What the kernels call, by the position in ``counts`` that holds its address.
SHARED = {
    at.RESTART: Routine("compiled.kernel.restart_due", _WORKSPACE),
    at.SEARCH: Routine("stepping.switches.search", _WORKSPACE | {"timed": INTEGER}),
    at.SLIDE: Routine("stepping.sliding.slide", _WORKSPACE | _reals("time", "y", "past", "out")),
    at.SETTLE: Routine("stepping.sliding.settle", _WORKSPACE | {"after": INTEGER}),
    at.EXPAND_STEP: Routine("compiled.dense.expand_step", _WORKSPACE, stepwise=True),
    at.EXPAND_PAST: Routine("compiled.dense.expand_past", _WORKSPACE, stepwise=True),
    at.UPKEEP: Routine("compiled.kernel.upkeep", _WORKSPACE, stepwise=True),
    at.POLL: Routine("compiled.polling.poll", {"counts": INTEGERS}),
}
_GENERATED = {"which": INTEGER} | _reals("time", "y", "past", "work", "seed", "out")


def generated(source: str) -> Routine:
    """For a source from `codegen`."""
    return Routine(source, _GENERATED, generated=True, stepwise="recall(" in source or "recall_series(" in source)
