"""Generated models against an independent oracle. KERMACK_CASES sets how many."""

import os

import numpy as np
import pytest
from generated_models import Oracle, Shape, draw_values
from support import model_from

from kermack import simulate, simulate_batch

SETS = 4  # for each model, since compiling it takes longer than solving it
CASES = int(os.environ.get("KERMACK_CASES", "24"))
TIMES = np.arange(1, 25) * 33.3


def errors(found, exact, size):
    """Relative, however small the value; but S may be on its way to zero at a steady rate."""
    floor = np.r_[1e-9 * size, np.full(exact.shape[1] - 1, 1e-270)]
    return np.abs(found - exact) / (np.abs(exact) + floor)


@pytest.mark.parametrize("seed", range(CASES // SETS))
def test_against_scipy_in_logarithms_and_piece_by_piece(seed):
    random = np.random.default_rng([seed, 9])
    shape = Shape.draw(random)
    model, sets = model_from(shape.text()), [draw_values(random) for _ in range(SETS)]
    cube = simulate_batch(model, TIMES, {name: [own[name] for own in sets] for name in sets[0]})
    assert (cube >= 0).all()
    for index, (values, batched) in enumerate(zip(sets, cube, strict=True)):
        with np.errstate(all="ignore"):
            exact = Oracle(shape, values).solve(TIMES)
        single = simulate(model, TIMES, values, method=["auto", "scipy", "stiff", "compiled"][index]).to_numpy()
        assert (single >= 0).all()
        assert errors(batched, exact, values["N"]).max() < 1e-4, (shape, values)
        assert errors(single, exact, values["N"]).max() < 1e-4, (shape, values)
