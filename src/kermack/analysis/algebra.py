"""SymPy on a budget. The budget counts function calls, not seconds, so the outcome is the same on any machine."""

import inspect
import sys
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, TypeVar

import sympy

from kermack.errors import KermackError
from kermack.models.expression import Node
from kermack.models.symbolic import from_sympy, to_sympy, variable

CALLS = 1_500_000  # a second or two
READABLE_SIZE = 120  # operations and operands
_LOOPING = ("multinomial.py", "densearith.py", "rings.py")
Result = TypeVar("Result")


class _OutOfBudget(BaseException):
    """Not an Exception, so that SymPy's own handlers let it through."""


def attempt(work: Callable[[], Result], calls: int = CALLS) -> Result | None:
    """The result of some algebra, or None if SymPy cannot do it promptly."""
    left, previous = calls, sys.gettrace()

    def count(frame: Any, event: str, argument: Any) -> Any:
        nonlocal left
        left -= 1
        # Raised inside a generator that is being closed, the exception would be swallowed.
        if left < 0 and not frame.f_code.co_flags & inspect.CO_GENERATOR and frame.f_code.co_name != "__del__":
            raise _OutOfBudget
        # In these modules a loop can run for ever without a call, so each line counts.
        return count if frame.f_code.co_filename.endswith(_LOOPING) else None

    # SymPy's caches would make the count depend on what ran before.
    sympy.core.cache.clear_cache()
    sys.settrace(count)
    try:
        return work()
    except (_OutOfBudget, NotImplementedError, RecursionError, TypeError, ValueError, sympy.PolynomialError):
        return None
    finally:
        sys.settrace(previous)


def readable(expression: Any) -> Node | None:
    """The shortest of a few forms of an expression, if it is short enough to print."""
    forms = attempt(lambda: [sympy.factor(expression), sympy.simplify(expression)], CALLS // 5) or []
    try:
        node = min((from_sympy(form) for form in (*forms, expression)), key=lambda form: form.size)
    except KermackError:
        return None
    return node if node.size <= READABLE_SIZE else None


@lru_cache(maxsize=64)
def gradients(formulas: tuple[Node, ...], names: tuple[str, ...]) -> dict[tuple[int, int], Node]:
    """The Jacobian's entries that are not zero. A delayed state counts as a name of its own."""
    return {place: from_sympy(entry) for place, entry in jacobian(list(map(to_sympy, formulas)), names).todok().items()}


def jacobian(expressions: Sequence[Any], names: Sequence[str]) -> Any:
    """(expressions, names): the partial derivatives, as a sparse SymPy matrix."""
    columns = {variable(name): index for index, name in enumerate(names)}
    entries = {
        (row, columns[name]): expression.diff(name)
        for row, expression in enumerate(expressions)
        for name in sorted(expression.free_symbols & columns.keys(), key=columns.__getitem__)
    }
    return sympy.SparseMatrix(len(expressions), len(names), entries)
