"""Strata, stages and reactions against the same models written out by hand in NumPy."""

import numpy as np
import pytest
from generated_structures import TIMES, reacting, staged, stratified

import kermack
from kermack.analysis.reproduction import NextGeneration
from kermack.models.stages import with_stages


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("family", [stratified, staged, reacting])
def test_runs_and_reproduction_numbers(family, seed):
    case = family(seed)
    model = kermack.load_model(case.model)
    run = kermack.simulate(model, TIMES, method="scipy")
    assert set(run) == set(case.columns)
    assert tuple(run)[: len(model.states)] == model.states
    for name, expected in case.columns.items():
        np.testing.assert_allclose(run[name], expected, rtol=1e-6, atol=1e-9, err_msg=name)
    if case.r0:
        plain = with_stages(model, {})
        assert NextGeneration(plain).basic(plain.resolve({})) == pytest.approx(case.r0, rel=1e-8)


def test_a_batch_has_one_column_for_a_staged_state():
    case = staged(0)
    expected = np.column_stack([case.columns[name] for name in "SEIR"])
    np.testing.assert_allclose(kermack.simulate_batch(case.model, TIMES)[0], expected, rtol=1e-6)
