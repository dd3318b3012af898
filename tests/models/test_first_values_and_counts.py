"""Parameters held at a first value, parameters as columns, equations beside flows, and counts that are formulas."""

import numpy as np
import pytest
from support import model_from

import kermack
from kermack import KermackError

T = np.array([0, 1, 2.0])
BURSTS = """
states: {cells: 100, I: 1, V: 0, warmth: 0}
parameters: {b: 0.002, d: 0.5, c: 2, burst: 30}
flows:
  - {from: cells, to: I, rate: b * cells * V}
  - {from: I, to: {V: burst}, rate: d * I}
  - {from: V, rate: c * V}
equations: {warmth: -1 - warmth}
infected: [I, V]
"""


def test_a_first_value_follows_settings_and_no_event():
    model = model_from("""
states: {x: 2 * forcing}
parameters: {k: 1, forcing: cos(t), held: {initial: k * x}, half: held / 2}
equations: {x: half}
outputs: {k: k, held: held}
events: [{at: 1, set: {k: 7}}]
""")
    run = kermack.simulate(model, T, {"k": 3})
    assert list(run["k"]) == [3, 7, 7] and list(run["held"]) == [6] * 3 and list(run["x"]) == pytest.approx(2 + 3 * T)
    assert list(kermack.sweep(model, until=2, vary={"x": [1, 4]}).table["held_final"]) == [1, 4]


def test_a_count_that_is_a_formula_is_in_the_reproduction_number():
    assert kermack.equilibria(model_from(BURSTS), set={"burst": 40}).r0 == pytest.approx(0.002 * 100 * 40 / 2)


def test_a_state_with_an_equation_is_no_compartment(recwarn):
    assert list(kermack.simulate(model_from(BURSTS), T)["warmth"]) == pytest.approx(np.exp(-T) - 1)
    assert not recwarn.list
    with pytest.raises(KermackError, match="warmth has an equation"):
        kermack.ensemble(model_from(BURSTS), until=1)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("{warmth: -1", "{V: 0, warmth: -1", "V has both an equation and flows"),
        ("burst: 30", "burst: {initial: a * I}, a: burst", "go in a circle"),
        ("rate: d * I}", "rate: d * I, stages: 2}", "needs numbers as its counts"),
        ("{V: burst}", "{V: 1 - 1}", "greater than 0"),
    ],
)
def test_mistakes(old, new, words):
    with pytest.raises(KermackError, match=words):
        model_from(BURSTS.replace(old, new))
