"""Operations on the rows of a workspace, in NumPy. `translation.lanes` has the same names for machine code.

A workspace here is a flat array. Its entries are numbers, or arrays of numbers to treat many points at once.
"""

from collections.abc import Callable
from functools import lru_cache
from operator import getitem, setitem
from typing import Any, TypeAlias

import numpy as np

Lanes: TypeAlias = Any
Mask: TypeAlias = Any
Pointer: TypeAlias = Any

load: Callable[[Pointer, int], Lanes] = getitem
store: Callable[[Pointer, int, Lanes], None] = setitem
spread: Callable[[Any], Lanes] = np.float64
minimum, maximum, floor, sqrt = np.minimum, np.maximum, np.floor, np.sqrt
exp, expm1, log, log1p, log10 = np.exp, np.expm1, np.log, np.log1p, np.log10
sin, cos, tan, asin, acos, atan = np.sin, np.cos, np.tan, np.asin, np.acos, np.atan
sinh, cosh, tanh = np.sinh, np.cosh, np.tanh


def rows_from(pointer: Pointer, row: int) -> Pointer:
    return pointer[row:]


def where(mask: Mask, yes: Lanes, no: Lanes) -> Lanes:
    return np.where(mask, yes, no) if mask.ndim else np.float64(yes if mask else no)


def jittered(total: Lanes, term: Lanes, jitter: Lanes) -> Lanes:
    """A sum, moved by a share of one of its terms, as rounding might move it. An exact zero stays."""
    return where((jitter == 0.0) | (total == 0.0), total, total + jitter * term)


def finite(x: Lanes) -> Lanes:
    """Zero in place of an infinity or a NaN."""
    return where(abs(spread(x)) < np.inf, x, 0.0)


def any_lane(mask: Mask) -> bool:
    return bool(mask.any() if mask.ndim else mask)


def call(function: Any, arguments: tuple[Any, ...]) -> None:
    function(*arguments)


def gather(pointer: Pointer, offsets: Lanes) -> Lanes:
    return pointer[np.asarray(offsets).astype(int)]


@lru_cache(maxsize=256)
def constants(digits: str) -> Pointer:
    """Numbers that a generated source holds as hexadecimal text, which costs nothing to compile."""
    return np.frombuffer(bytes.fromhex(digits))
