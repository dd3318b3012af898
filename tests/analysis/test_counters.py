"""Equilibria and reproduction numbers beside running totals, fixed periods, growth and saturation."""

import math

import numpy as np
import pytest
from support import model_from

from kermack import simulate
from kermack.analysis.equilibria import analyse_equilibria
from kermack.analysis.reproduction import NextGeneration


def endemic(text):
    result = analyse_equilibria(model_from(text), {})
    (point,) = (point for point in result["equilibria"] if point["state"]["I"] > 0)
    return point, result


@pytest.mark.parametrize("count", ["2 * S * I", "0.1 * S", "1"])
def test_a_running_total_neither_hides_nor_invents_an_equilibrium(count):
    point, result = endemic(f"""
states: {{S: 0.9, I: 0.1, total: 0}}
equations: {{S: 0.1 - 0.1 * S - 2 * S * I, I: 2 * S * I - I, total: {count}}}
infected: [I]
""")
    assert point["state"] == pytest.approx({"S": 0.5, "I": 0.05, "total": math.nan}, nan_ok=True)
    assert point["stable"] and result["count"] == 2 and result["r0"] == pytest.approx(2)
    assert "total" in result["notes"][0]


@pytest.mark.parametrize("history", ["", "history: {I: 0}", "history: {I: 0.02 * exp(t / 4)}"])
def test_with_a_fixed_immunity_the_history_decides_the_endemic_point(history):
    text = f"""
states: {{S: 0.98, I: 0.02, R: 0}}
equations: {{S: -S * I + 0.4 * I(t - 6), I: S * I - 0.4 * I, R: 0.4 * I - 0.4 * I(t - 6)}}
{history}
"""
    point, _ = endemic(text)
    assert point["stable"]
    np.testing.assert_allclose(list(point["state"].values()), simulate(model_from(text), [3000]).iloc[0], rtol=1e-6)


def test_in_a_growing_population_r0_is_taken_at_the_final_shares():
    result = analyse_equilibria(
        model_from("""
states: {S: 500, I: 1, V: 0}
parameters: {N: S + I + V}
equations: {S: 0.03 * N - 0.1 * S - 0.6 * S * I / N, I: 0.6 * S * I / N - 0.2 * I, V: 0.09 * S + 0.19 * I - 0.01 * V}
infected: [I]
"""),
        {},
    )
    assert result["r0"] == pytest.approx(3 * 0.03 / (0.03 + 0.09))
    assert all(point["feasible"] for point in result["equilibria"])


@pytest.mark.parametrize(
    ("incidence", "removal"),
    [
        ("2 * S * I / (1 + 30 * I)", "0.5 * I"),
        ("2 * S * (1 - exp(-3 * I))", "0.5 * I"),
        ("2 * S * I * (1 + 2 * I)", "0.5 * I"),
        ("2 * S * I", "0.5 * I + 0.8 * min(I, 0.01)"),
        ("2 * S * I", "0.5 * I + 3 * I^2"),
    ],
)
def test_the_effective_number_is_one_at_an_endemic_equilibrium(incidence, removal):
    model = model_from(f"""
states: {{S: 0.9, E: 0, I: 0.1}}
equations: {{S: '0.2 * (1 - S) - {incidence}', E: '{incidence} - E', I: 'E - ({removal})'}}
infected: [E, I]
""")
    rest = simulate(model, [1000]).iloc[0].to_dict()
    assert rest["I"] > 0.01 and NextGeneration(model).at(rest) == pytest.approx(1)
