import numpy as np
import pytest
import sympy
from scipy.special import lambertw
from support import model_from

import kermack
from kermack import KermackError
from kermack.analysis.algebra import attempt
from kermack.analysis.characteristic import characteristic_roots
from kermack.analysis.equilibria import analyse_equilibria
from kermack.analysis.identity import check_identity
from kermack.analysis.stability import stability_chart


def analyse(text, **changes):
    return analyse_equilibria(model_from(text) if "\n" in text else kermack.load_model(text), changes)


def states(result):
    return [list(point["state"].values()) for point in result["equilibria"]]


@pytest.mark.parametrize(
    ("x", "y", "word"),
    [
        ("-x", "-2 * y", "stable node"),
        ("x", "2 * y", "unstable node"),
        ("x", "-y", "saddle"),
        ("y", "-x", "centre"),
        ("y", "-x - y", "stable focus"),
        ("y", "y - x", "unstable focus"),
        ("-x^3", "-y", "non-hyperbolic"),
    ],
)
def test_the_right_word(x, y, word):
    (point,) = analyse(f"states: {{x: 1, y: 1}}\nequations: {{x: {x}, y: {y}}}")["equilibria"]
    assert (point["stability"], point["state"], point["kind"]) == (word, {"x": 0, "y": 0}, "point")


def test_sirs_endemic_point_appears_through_the_conserved_total():
    result = analyse("sirs")
    np.testing.assert_allclose(states(result), [[1000, 0, 0], [1000 / 3, 2000 / 33, 20000 / 33]])
    assert result["equilibria"][1]["formula"]["S"]["text"] == "gamma*N/beta"
    assert [point["stability"] for point in result["equilibria"]] == ["saddle", "stable focus"]
    assert (result["conserved"][0]["text"], result["r0_formula"], result["r0"]) == (
        "S + I + R",
        "beta/gamma",
        pytest.approx(3),
    )


def test_lines_and_planes():
    (line,) = analyse("seir")["equilibria"]
    assert (line["kind"], line["free"]) == ("line", ["S", "R"])
    (plane,) = analyse("states: {x: 1, y: 1, z: 1}\nequations: {x: z * y, y: z * sin(x), z: -z}")["equilibria"]
    assert (plane["kind"], plane["free"]) == ("plane", ["x", "y"])
    ring = analyse("states: {x: 2, y: 1}\nequations: {x: x * (1 - x^2 - y^2), y: y * (1 - x^2 - y^2)}")["equilibria"]
    assert sorted(point["kind"] for point in ring) == ["line", "point"]


def test_models_that_sympy_cannot_solve():
    result = analyse(
        "states: {x: 1, y: 1}\nparameters: {a: 1}\nequations: {x: cos(y) - a * x + 0.1 * sin(x * y), y: tanh(x) - y}"
    )
    ((x, y),) = states(result)
    assert np.cos(y) - x + 0.1 * np.sin(x * y) == pytest.approx(0, abs=1e-12) == np.tanh(x) - y
    whales = analyse("whale")["equilibria"]
    assert [point["formula"] and point["formula"]["p"]["text"] for point in whales] == ["0", "k", None]
    assert analyse("states: {x: 1}\nequations: {x: exp(-x)}")["equilibria"] == []


def test_algebra_that_would_never_end_is_given_up():
    x, y = sympy.symbols("x y")
    assert attempt(lambda: sympy.expand(((x + y) ** 64 + 1) ** 64), 200_000) is None
    assert attempt(lambda: sympy.expand((x + y) ** 2), 200_000) == x**2 + 2 * x * y + y**2


def test_reproduction_numbers():
    vital = analyse("""
states: {S: 900, E: 0, I: 1, R: 0}
parameters: {B: 20, mu: 0.02, beta: 0.001, sigma: 0.2, gamma: 0.1}
equations:
  S: B - beta * S * I - mu * S
  E: beta * S * I - (sigma + mu) * E
  I: sigma * E - (gamma + mu) * I
  R: gamma * I - mu * R
infected: [E, I]
""")
    assert vital["r0"] == pytest.approx(0.2 / (0.22 * 0.12)) and "B" in vital["r0_formula"]
    assert [point["stable"] for point in vital["equilibria"]] == [False, True]
    vector = analyse("""
states: {h: 0.01, m: 0}
parameters: {a: 0.6, b: 0.3, r: 0.1, g: 0.2}
equations: {h: a * m * (1 - h) - r * h, m: b * h * (1 - m) - g * m}
infected: [h, m]
""")
    assert vector["r0"] == pytest.approx(3) and "sqrt" in vector["r0_formula"]


@pytest.mark.parametrize(("a", "b", "lag"), [(0, -1, 1), (0, -0.05, 5), (-1, -3, 2), (0.5, 2, 0.3), (-4, 3.5, 10)])
def test_characteristic_roots_match_lambert_w(a, b, lag):
    roots = characteristic_roots({0.0: np.array([[a * 1.0]]), lag: np.array([[b * 1.0]])})
    exact = np.array([a + lambertw(b * lag * np.exp(-a * lag), k, tol=1e-14) / lag for k in range(-20, 20)])
    assert np.abs(roots[:, None] - exact).min(axis=1).max() < 1e-8
    np.testing.assert_allclose(roots.real, np.sort(exact.real)[::-1][: len(roots)], atol=1e-8)


def test_a_delay_model_is_not_judged_by_its_ode():
    logistic = "states: {x: 0.5}\nparameters: {d: 1}\nequations: {x: x * (1 - x(t - d))}"
    assert analyse(logistic)["equilibria"][1]["eigenvalues"][0] == pytest.approx([-0.3181315, 1.3372357])
    assert [analyse(logistic, d=d)["equilibria"][1]["stability"] for d in (0, 1.5, 1.6)] == [
        "stable node",
        "stable focus",
        "unstable focus",
    ]


def test_stability_chart_has_the_known_edges():
    axes = {"gamma": np.linspace(0.02, 0.2, 7), "d2": np.linspace(1, 14, 7)}
    chart = stability_chart(kermack.load_model("delay_sir"), {}, axes, {"S": "0", "I": "0", "R": "1"})
    product = chart["gamma"] * chart["d2"]
    assert (chart["growth_rate"] > 0).equals(product > np.pi / 2) and (chart["frequency"] > 0).equals(
        product > 1 / np.e
    )


def test_a_forced_model_is_refused():
    with pytest.raises(KermackError, match="depend on t"):
        analyse("states: {x: 1}\nequations: {x: sin(t) - x}")


@pytest.mark.parametrize(
    ("left", "right", "holds"),
    [("rate(S + I + R)", "0", True), ("rate(S + I)", "0", False), ("sin(q)^2", "1 - cos(q)^2", True)],
)
def test_identities(left, right, holds):
    assert check_identity(kermack.load_model("sir"), left, right, {}, {}, {}, [])["holds"] is holds


def test_a_slow_valley_far_from_the_origin_holds_no_equilibrium():
    brusselator = "states: {x: 1, y: 1}\nequations: {x: 1 - 4 * x + x^2 * y, y: 3 * x - x^2 * y}"
    np.testing.assert_allclose(states(analyse(brusselator)), [[1, 3]])


@pytest.mark.parametrize(
    ("rates", "negative_is_feasible"),
    [
        ({"S": "0.02 - 0.02 * S - 0.05 * S * I", "E": "0.05 * S * I - 0.22 * E", "I": "0.2 * E - 0.12 * I"}, False),
        ({"x": "0.1 * y * (1 - x) - 0.2 * x", "y": "0.1 * x * (1 - y) - 0.2 * y"}, False),
        ({"m": "2 / (1 + p) - m", "p": "m - p"}, False),
        ({"x": "x * (1 - x^2)", "y": "-y"}, True),
        ({"x": "x - x * y", "y": "x^2 - y"}, True),
        ({"v": "v - v^3 / 3 - w", "w": "v + 0.7 - 0.8 * w"}, True),
    ],
)
def test_amounts_are_told_from_signed_states(rates, negative_is_feasible):
    points = analyse_equilibria(kermack.load_model({"states": dict.fromkeys(rates, 0.5), "equations": rates}), {})
    negative = [own["feasible"] for own in points["equilibria"] if min(own["state"].values()) < 0]
    assert negative == [negative_is_feasible]
