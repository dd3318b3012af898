import numpy as np
import pytest
from support import model_from

import kermack
from kermack import KermackError, simulate_batch
from kermack.models.expression import FUNCTIONS

MODEL, DAYS = kermack.load_model("delay_sir"), np.arange(61.0)
UNIT = np.random.default_rng(5).random((3, 300))
SETS = {"beta": 1.5 + UNIT[0], "d1": 14 * UNIT[1], "d2": 7 * UNIT[2] ** 3}


def test_agrees_with_an_independent_solver():
    cube = simulate_batch(MODEL, DAYS, SETS)
    assert cube.shape == (300, 61, 3)
    for index in np.flatnonzero(np.minimum(SETS["d1"], SETS["d2"]) > 0.3)[:6]:
        single = kermack.simulate(MODEL, DAYS, {name: values[index] for name, values in SETS.items()}, method="scipy")
        np.testing.assert_allclose(cube[index], single[["S", "I", "R"]], atol=1e-7)


def test_no_result_depends_on_threads_order_or_batch_size():
    whole, order = simulate_batch(MODEL, DAYS, SETS, threads=1), np.random.default_rng(0).permutation(300)
    assert np.array_equal(whole, simulate_batch(MODEL, DAYS, SETS, threads=3))
    for chosen in (order, order[:17], order[:1]):
        assert np.array_equal(whole[chosen], simulate_batch(MODEL, DAYS, {name: v[chosen] for name, v in SETS.items()}))


def test_a_set_that_fails_spoils_no_other():
    model = model_from("states: {y: 1}\nparameters: {k: 1, d: 0}\nequations: {y: k * y * y(t - d)}")
    cube = simulate_batch(model, [0, 2], {"k": [-1, 5, np.nan, 0.1, -1], "d": [0, 0, 0, 0, -1]})
    np.testing.assert_allclose(
        cube[:, :, 0], [[1, 1 / 3], [np.nan] * 2, [np.nan] * 2, [1, 1.25], [np.nan] * 2], rtol=1e-7
    )


def test_a_long_lag_outgrows_the_first_history():
    model = model_from("states: {x: 0, v: 1, z: 0}\nequations: {x: v, v: -x, z: x(t - 300)}")
    assert simulate_batch(model, [650])[0, 0, 2] == pytest.approx(1 - np.cos(350), abs=1e-6)


def test_every_function_compiles_to_the_same_value():
    rates = [f"{name}({'a, 0.2' if most > 1 else 'a'})" for name, (_, most) in FUNCTIONS.items()] + [
        "a^3",
        "2^a",
        "(-a)^2",
        "exp(2)",
    ]
    states, equations = (
        ", ".join(f"y{i}: '{text or 0}'" for i, text in enumerate(texts)) for texts in ([""] * len(rates), rates)
    )
    model = model_from(f"states: {{{states}}}\nparameters: {{a: 0.3}}\nequations: {{{equations}}}")
    np.testing.assert_allclose(simulate_batch(model, [1])[0], kermack.simulate(model, [1]), rtol=1e-12)


def test_names_cannot_clash_with_generated_code():
    model = model_from(
        "states: {out: 1, β: 1, γ: 1}\nparameters: {load: 1, lambda: 2, _: 3}\nequations: {out: load, β: lambda, γ: _}"
    )
    np.testing.assert_allclose(simulate_batch(model, [1])[0, 0], [2, 3, 4])


def test_edge_shapes():
    assert simulate_batch(MODEL, DAYS, {"beta": []}).shape == (0, 61, 3)
    np.testing.assert_array_equal(simulate_batch(MODEL, [0])[0, 0], np.array([82408, 547, 45]) / 83000)
    np.testing.assert_array_equal(simulate_batch(MODEL, [60, 5, 60]), simulate_batch(MODEL, DAYS)[:, [60, 5, 60]])


@pytest.mark.parametrize(
    ("times", "sets", "message"),
    [
        (DAYS, {"beta": [1, 2], "d1": [1, 2, 3]}, "same number"),
        (DAYS, {"bta": 1}, "Did you mean 'beta'"),
        ([-1, 2], {}, "before the start"),
    ],
)
def test_mistakes(times, sets, message):
    with pytest.raises(KermackError, match=message):
        simulate_batch(MODEL, times, sets)
