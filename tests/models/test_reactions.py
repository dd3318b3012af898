"""Flows with counts. Their stochastic runs are tested with the solver."""

import pytest
from support import model_from

import kermack
from kermack.analysis.infections import infection_flows


def test_r0_counts_a_burst_and_the_virion_that_an_infection_uses_up():
    model = model_from("""
states: {T: 1000, I: 0, V: 1}
parameters: {k: 0.001, delta: 0.5, c: 3}
flows:
  - {from: {V: 1, T: 1}, to: I, rate: k * T * V}
  - {from: I, to: {V: 20}, rate: delta * I}
  - {from: V, rate: c * V}
infected: [I, V]
""")
    assert kermack.equilibria(model).r0 == pytest.approx(20 * 1 / (1 + 3))
    assert infection_flows(model) == [True, False, False]


def test_an_infection_may_be_written_with_its_catalyst_and_a_counter():
    model = model_from("""
states: {S: 100, I: 1, cases: 0}
flows: [{from: {S: 1, I: 1}, to: {I: 2, cases: 1}, rate: 0.006 * S * I}, {from: I, rate: 0.2 * I}]
infected: I
""")
    assert kermack.equilibria(model).r0 == pytest.approx(3)


def test_a_reaction_that_takes_more_than_there_is_gets_a_warning():
    with pytest.warns(kermack.KermackWarning, match="P goes negative near t = 2.5"):
        kermack.simulate(model_from("states: {P: 5, D: 0}\nflows: [{from: {P: 2}, to: D, rate: 1}]"), [0, 4])


@pytest.mark.parametrize(
    ("ends", "message"),
    [
        ("from: {P: 0}", r"from.P: a count must be greater than 0"),
        ("from: {Q: 2}", "unknown state 'Q'"),
        ("from: [P, P]", "with their counts"),
        ("from: {P: 1}, to: P", "must differ"),
    ],
)
def test_mistakes(ends, message):
    with pytest.raises(kermack.KermackError, match=message):
        model_from(f"states: {{P: 5}}\nflows: [{{{ends}, rate: 1}}]")
