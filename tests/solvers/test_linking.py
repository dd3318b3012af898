"""Both linkers: the one for Linux on x86-64, and the one for every other system."""

import ctypes

import numpy as np
import pytest

from kermack.solvers.compiled import compiler, linking
from kermack.solvers.compiled import layout as at
from kermack.solvers.compiled.routines import SHARED, generated
from kermack.solvers.translation import backend

SOURCE = "def derivative(time, y, past, work, out):\n    store(out, 0, 2.5 * exp(load(y, 0)) + 0.125)\n"


@pytest.mark.parametrize("near", sorted({False, backend.NEAR}))
def test_linked_code_reads_its_constants_and_reaches_c_and_python(near, monkeypatch):
    for module in (backend, linking):
        monkeypatch.setattr(module, "NEAR", near)
    entry = linking.link(compiler.object_code(generated(SOURCE).made_for(8, None)))
    y, out = np.linspace(-2, 2, 8), np.zeros(8)
    ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 5)(entry)(None, y.ctypes.data, None, None, out.ctypes.data)
    assert out == pytest.approx(2.5 * np.exp(y) + 0.125, rel=1e-14)

    calls, counts = [], np.zeros(at.TABLES, dtype=np.int64)
    checkpoint = lambda: calls.append(True)  # noqa: E731
    counts[at.CHECKPOINT], counts[at.TICK] = id(checkpoint), 1  # the last poll was long ago
    ctypes.CFUNCTYPE(None, ctypes.c_void_p)(linking.link(compiler.object_code(SHARED[at.POLL])))(counts.ctypes.data)
    assert calls == [True]
