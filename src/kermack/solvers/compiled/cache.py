"""A routine's machine code in this process: loaded from the cache, or compiled and put there.

An entry's name is a hash of its source, the compiler and the processor's features. It is written
whole and carries its own checksum, so a damaged one is compiled again.
"""

import logging
import threading
from functools import cache

from kermack.solvers.compiled import compiler, store
from kermack.solvers.compiled.linking import link
from kermack.solvers.compiled.routines import KERNELS, Routine

_lock = threading.Lock()  # LLVM is not thread-safe
_addresses: dict[str, int] = {}


def address(routine: Routine) -> int:
    """Where the routine's machine code is, once it has been loaded or compiled."""
    with _lock:
        if routine.source not in _addresses:
            _addresses[routine.source] = link(_code(routine))
        return _addresses[routine.source]


def _cached(key: str) -> bytes | None:
    return next(filter(None, (compiler.unsealed(key, content) for content in store.copies(key))), None)


def _code(routine: Routine) -> bytes:
    key = compiler.key_of(routine)
    if code := _cached(key):
        return code
    with store.turn_to_compile(key):
        if code := _cached(key):
            return code
        if routine.code in KERNELS:
            _announce()
        code = compiler.object_code(routine)
        store.write(key, compiler.sealed(key, code), routine.source)
        return code


@cache
def _announce() -> None:
    logging.getLogger("kermack").warning("compiling the solver, once for this machine; this takes a few seconds")
