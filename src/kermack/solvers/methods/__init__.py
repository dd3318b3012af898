"""The compiled solver's methods. They share its step control, history and output: see `compiled.kernel`.

Each is a module with:

- ``NODES``, the shares of a step at which it reads the rates. The last is 1.
- ``ERROR_ORDER``, the power of the step's length with which its error estimate shrinks.
- ``SAFETY``, the share that is tried of the length at which that estimate would just pass.
- ``attempt(work, h)``, which tries a step. It leaves the end in STAGE, the slope there in END_SLOPE and the step's
  polynomial in DENSE. It returns the error as a share of the tolerance.
- if it is explicit, ``STABLE``, the largest h·|λ| that it can bear, and ``stiffness(work, h)``, which estimates h·|λ|.
"""

from typing import NamedTuple


class Scheme(NamedTuple):
    """What must be known of a method without importing it."""

    module: str
    degree: int
    """Of a step's polynomial."""
    echoes: int
    """A jump gets one order smoother with each pass through a lag. After this many, the method is safe."""
    explicit: bool = True

    @property
    def record(self) -> int:
        """The numbers kept for one state and step: start, 1/length, end and the coefficients, in fours."""
        return (self.degree + 7) // 4 * 4


TSITOURAS = Scheme("tsitouras", degree=4, echoes=4)
DORMAND_PRINCE = Scheme("dormand_prince", degree=7, echoes=7)
RADAU = Scheme("radau", degree=5, echoes=5, explicit=False)
MOST_STAGES, MOST_DEGREE = 16, 7
