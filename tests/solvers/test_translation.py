"""Translated code gives what Python gives, for each width of a row and of a register."""

import ctypes

import numpy as np
import pytest

from kermack.solvers.compiled import cache, compiler, recall
from kermack.solvers.compiled.routines import generated
from kermack.solvers.stepping.generated import define

SOURCES = {
    "arithmetic": """
        x, z = load(y, 0), load(y, 1)
        store(out, 0, -x / (1.0 + z * z) + abs(x) ** 1.5 - floor(z) + expm1(1e-9 * x) + log1p(abs(z)))
        store(out, 1, where((x > 0.0) & ~(z > x) | (z == z + 1.0), maximum(x, -0.5), minimum(z, x)))
        store(out, 2, finite(1.0 / (x - x)) + maximum(log(x), z))
        """,
    "loops": """
        total, pair = spread(0.0), (1, 0.5)
        for i in range(1, which, 2):
            if i % 3 == 0:
                continue
            if i > 40 or not pair[0]:
                break
            for weight in (0.5, -2.0):
                total = total + weight * load(y, i % 2) * (i if 4 < i <= 20 else pair[1])
            pair = (pair[0] + i // 2, max(pair[1], float(i)))
        left = which
        while left > 1:
            left -= 7
        store(out, 0, total)
        store(out, 1, pair[0] + left)
        for row, value in enumerate([k * total for k in range(3) if k == 2], 2):
            store(out, row, value)
        """,
    "a long run": "\n        x = load(y, 0)"
    + "\n        x = 0.99 * x + sin(load(y, 1))" * 300
    + "\n        store(out, 2, x)",
}


@pytest.mark.parametrize(("width", "register"), [(1, 4), (4, 4), (8, 4), (16, 8)])
@pytest.mark.parametrize("name", SOURCES)
def test_machine_code_equals_python(monkeypatch, name, width, register):
    monkeypatch.setattr(compiler, "register_lanes", lambda: register)
    monkeypatch.setattr(cache, "_code", compiler.object_code)
    source = f"def function(which, y, out):  # for {register}{SOURCES[name]}"
    kind = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_void_p, ctypes.c_void_p)
    function, y = (
        kind(cache.address(generated(source).made_for(width, None))),
        np.random.default_rng(1).normal(size=(2, width)),
    )
    for which in (0, 30, 100):
        found, wanted = np.zeros((2, 3, width))
        function(which, y.ctypes.data, found.ctypes.data)
        with np.errstate(all="ignore"):
            define(source, recall)(which, y, wanted)
        np.testing.assert_allclose(found, wanted, rtol=1e-12)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("x = 0\n    for i in range(which):\n        x = load(y, i)", "is not INTEGER"),
        ("if load(y, 0):\n        return", "neither true nor false"),
    ],
)
def test_what_cannot_be_translated_names_its_line(body, cause):
    with pytest.raises(TypeError, match=cause) as caught:
        compiler.assembly_of(generated(f"def function(which, y):\n    {body}\n"))
    assert "translating line" in caught.value.__notes__[0]
