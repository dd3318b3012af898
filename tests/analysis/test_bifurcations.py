"""Fold, branch and Hopf points against closed forms."""

import os

import numpy as np
import pytest
from matplotlib.figure import Figure

import kermack
from kermack import KermackError, KermackWarning

pytestmark = pytest.mark.filterwarnings("error::kermack.KermackWarning")
CUSP = 2 / 3 / np.sqrt(3)


def model(equations, start=1, **parameters):
    return {"states": dict.fromkeys(equations, start), "parameters": {"r": 1} | parameters, "equations": equations}


def diagram(subject, low, high, name="r", **options):
    return kermack.bifurcation(subject, vary={name: (low, high)}, searches=1, **options)


def assert_points(result, expected):
    found = sorted((p["parameter"], p["kind"]) for p in result.points if p["feasible"])
    expected = sorted((value, kind) for kind, values in expected.items() for value in values)
    assert [kind for _, kind in found] == [kind for _, kind in expected]
    assert [value for value, _ in found] == pytest.approx([value for value, _ in expected], rel=1e-7, abs=1e-9)


ROSENZWEIG = model({"x": "x * (1 - x / r) - x * y / (1 + x)", "y": "y * (x / (1 + x) - 1/3)"})
CASES = {
    "hysteresis": (model({"x": "r + x - x^3"}), -1, 1, 1, {"fold": [-CUSP, CUSP]}),
    "near a cusp": (model({"x": "r + 1e-4 * x - x^3"}), -1, 1, 1, {"fold": [-1e-6 * CUSP, 1e-6 * CUSP]}),
    "small isola": (model({"x": "1e-4 - (x - 2)^2 - (r - 0.33)^2"}), -1, 1, 1, {"fold": [0.32, 0.34]}),
    "imperfect crossing": (model({"x": "r * x - x^2 + 1e-9"}), -1, 1, 2, {}),
    "neutral saddle": (model({"x": "y", "y": "x + r * y"}), -1, 1, 1, {}),
    "two Hopf points in one step": (
        model({"x": "(1e-6 - (r - 3)^2) * x - y", "y": "x"}),
        2,
        4.5,
        1,
        {"hopf": [2.999, 3.001]},
    ),
    "Brusselator": (model({"x": "2 - (r + 1) * x + x^2 * y", "y": "r * x - x^2 * y"}), 1, 9, 1, {"hopf": [5]}),
    "Rosenzweig-MacArthur": (ROSENZWEIG, 0.1, 4, 3, {"branch": [0.5], "hopf": [2]}),
    "Hutchinson": (model({"x": "0.5 * x * (1 - x(t - r))"}), 0, 5, 2, {"hopf": [np.pi]}),
}


@pytest.mark.parametrize("name", CASES)
def test_closed_forms(name):
    subject, low, high, branches, expected = CASES[name]
    result = diagram(subject, low, high)
    assert_points(result, expected)
    assert result.branches == branches


def test_a_double_root_at_every_value_is_one_branch():
    result = kermack.bifurcation(model({"x": "x^2 * (r - x)"}), vary={"r": (1, 2)}, searches=2)
    assert (result.branches, result.points) == (2, []) and any("degenerate" in note for note in result.notes)


def test_lorenz_over_decades_has_a_pitchfork_and_both_hopf_points():
    result = diagram("lorenz", 0.01, 1e4, "rho")
    assert_points(result, {"branch": [1], "hopf": [470 / 19] * 2})
    arm = np.sqrt(8 / 3 * (470 / 19 - 1))
    assert sorted(point["state"]["x"] for point in result.points) == pytest.approx([-arm, 0, arm])
    assert result.points[1]["frequency"] == pytest.approx(np.sqrt(8 / 3 * (10 + 470 / 19)))
    rows = result.table.dropna(subset="stable")
    assert (rows["stable"] == np.where(rows["z"] == 0, rows["rho"] < 1, rows["rho"] < 470 / 19)).all()
    axes = result.plot(Figure().subplots()).axes[0]
    assert axes.get_xscale() == "log" and [text.get_text() for text in axes.texts] == ["1", "24.737", "24.737"]
    assert {line.get_label(): line.get_linestyle() for line in axes.lines}.items() >= {
        ("Stable", "-"),
        ("Unstable", "--"),
    }


def test_blowflies_lose_their_stability_at_the_first_point_listed():
    flies = model({"N": "10 * N(t - r) * exp(-N(t - r) / 300) - 0.25 * N"}, 100)
    first, *others = diagram(flies, 2, 5).points
    assert (first["kind"], first["changes_stability"]) == ("hopf", True)
    assert (first["parameter"], first["state"]["N"]) == pytest.approx((3.1279563, 300 * np.log(40)), rel=1e-7)
    assert [(point["state"]["N"], point["changes_stability"]) for point in others] == [(0, False)]


def test_a_conserved_total_follows_the_parameter_that_sets_it():
    assert_points(diagram("sirs", 0.01, 1, "beta", set={"N": 1e7}), {"branch": [0.1]})
    result = diagram("sirs_mass_action", 20, 1e7, "N")
    assert_points(result, {"branch": [400]})
    assert result.table[["x", "y", "z"]].sum(axis=1).to_numpy() == pytest.approx(result["N"].to_numpy())


def test_a_backward_bifurcation_beside_a_running_total():
    sis = {
        "states": {"S": "N - I", "I": 1, "C": 0},
        "parameters": {"N": 1e7, "r": 1, "beta": "r / 10"},
        "flows": [
            {"from": "S", "to": "I", "rate": "beta * (1 + 3 * I / N) * S * I / N"},
            {"from": "I", "to": "S", "rate": "I / 10"},
            {"to": "C", "rate": "I / 10"},
        ],
    }
    result = diagram(sis, 0.5, 2)
    assert_points(result, {"fold": [0.75], "branch": [1]})
    assert result.points[0]["state"] == {"S": pytest.approx(2e7 / 3), "I": pytest.approx(1e7 / 3), "C": None}


def test_strata_and_stages_are_varied_and_reported_whole():
    sis = {
        "strata": {"age": ["young", "old"]},
        "states": {"S": {"by": "age", "value": 0.4}, "I": {"by": "age", "value": 0.1}},
        "parameters": {"r": {"by": "age", "value": 1}},
        "flows": [
            {"from": "S", "to": "I", "rate": "r * S * sum(I)"},
            {"from": "I", "to": "S", "rate": "I", "stages": 2},
        ],
        "infected": ["I"],
    }
    result = diagram(sis, 0.5, 2)
    assert_points(result, {"branch": [1]})
    assert result["I_old"].max() == pytest.approx(0.25)
    assert max(line.get_ydata().max() for line in result.plot(Figure().subplots()).axes[0].lines) == pytest.approx(0.5)
    cycle = kermack.sweep(sis, until=100, vary={"r": [2]}, attractor="sum(I)", period=1)
    assert cycle["attractor"].tolist() == pytest.approx([0.5])


@pytest.mark.parametrize("seed", range(int(os.environ.get("KERMACK_CASES", 1))))
def test_generated_normal_forms_in_mixed_and_scaled_coordinates(seed):
    random = np.random.default_rng(seed)
    shift, hopf, width = random.uniform(-0.3, 0.3), random.uniform(-0.9, 0.9), random.uniform(0.3, 1.2)
    turn, sizes = np.linalg.qr(random.normal(size=(3, 3)))[0], 10 ** random.uniform(-1, 3, 3)
    u, v, w = (
        "(" + " + ".join(f"({c:.17g}) * {s}" for c, s in zip(row, "xyz", strict=True)) + ")" for row in turn / sizes
    )
    rates = [f"r - ({shift}) + {width} * {u} - {u}^3", f"(r - ({hopf})) * {v} - {w}", f"{v} + (r - ({hopf})) * {w}"]
    mixed = [" + ".join(f"({c:.17g}) * ({f})" for c, f in zip(row, rates, strict=True)) for row in (turn * sizes).T]
    reach = CUSP * width**1.5
    expected = {"fold": [shift - reach, shift + reach], "hopf": [hopf] * (3 if abs(hopf - shift) < reach else 1)}
    assert_points(diagram(model(dict(zip("xyz", mixed, strict=True))), -1, 1), expected)


@pytest.mark.parametrize(
    ("rate", "words"), [("r - x^3", "touches"), ("r * x", "line of equilibria"), ("r - 2 * x + step(x)", "followed")]
)
def test_what_is_degenerate_is_said(rate, words):
    with pytest.warns(KermackWarning) as given:
        result = diagram(model({"x": rate}), -2, 1)
    assert any(words in str(warning.message) for warning in given) and not result.counts["fold"]


@pytest.mark.parametrize(
    ("subject", "options", "words"),
    [
        ("sir", {"vary": {"beta": (0.1, 1)}, "searches": 1}, "line or plane"),
        (model({"x": "r * sin(t) - x"}), {}, "depend on t"),
        (model({"x": "-x(t - r)"}), {"vary": {"r": (-1, 1)}}, "zero or more"),
        (model({"x": "y - x", "y": "r * (x - y)"}), {}, "weights of a conserved total"),
        (model({"x": "r - x"}), {"vary": {"r": (2, 1)}}, "must rise"),
        (model({"x": "r - x"}), {"vary": {"r": (1, 2, 5)}}, r"\(LOW, HIGH\)"),
        (model({"x": "r - x"}), {"set": {"r": 1}}, "both set and varied"),
        (model({"x": "r - x"}), {"vary": {"x": (0, 5)}}, "moves no equilibrium"),
    ],
)
def test_refusals_give_the_cause(subject, options, words):
    with pytest.raises(KermackError, match=words):
        kermack.bifurcation(subject, **{"vary": {"r": (1, 2)}} | options)


def test_negative_predators_are_not_feasible_and_the_guess_is_said():
    rates = {"x": "x * (1 - x / K) - x * y / (1 + x / 2)", "y": "x * y / (2 + x) - 0.4 * y"}
    model = {"states": {"x": 1, "y": 1}, "parameters": {"K": 1}, "equations": rates}
    points = kermack.equilibria(model).to_dict()
    assert [own["feasible"] for own in points["equilibria"]] == [True, True, False]
    assert "It is a guess from the equations that x, y cannot be negative." in points["notes"]
    table = kermack.bifurcation(model, vary={"K": (0.5, 3)}).table
    assert (table["feasible"] == (table["y"] >= 0)).all() and not table["feasible"].all()
    normal_form = {"states": {"x": 1}, "parameters": {"r": 1}, "equations": {"x": "x * (r - x)"}}
    assert kermack.bifurcation(normal_form, vary={"r": (-1, 1)}).table["feasible"].all()


def test_a_constant_state_is_drawn_on_an_ordinary_axis():
    rates = {"x": "1.5 - (b + 1) * x + x^2 * y", "y": "b * x - x^2 * y"}
    found = kermack.bifurcation(
        {"states": {"x": 1, "y": 1}, "parameters": {"b": 1}, "equations": rates}, vary={"b": (1, 5)}
    )
    low, high = found.plot(show="x").axes[0].get_ylim()
    assert low < 1.45 and high > 1.55


@pytest.mark.opt_in
def test_the_threshold_of_a_model_by_age_and_risk_has_no_false_warning():
    contacts, ages = np.array([[3, 1, 0.2], [0.7, 2, 0.5], [0.1, 0.9, 1]]), ["age", "risk"]
    model = {
        "strata": {"age": [15, 25, 45], "risk": ["low", "high"]},
        "states": {
            "S": {"by": ages, "value": [[900, 100], [1800, 200], [950, 50]]},
            "I": {"by": ages, "value": [[0, 5], [1, 2], [0, 0]]},
        },
        "parameters": {
            "C": {"by": ["age", "age"], "value": contacts},
            "W": {"by": ["risk", "risk"], "value": [[0.8, 0.2], [0.4, 0.6]]},
            "c": {"by": "risk", "value": [1, 5]},
            "B": {"by": ages, "value": [[90, 10], [0, 0], [0, 0]]},
            "a": {"by": "age", "value": [0.1, 0.05, 0]},
            "beta": 0.04,
        },
        "flows": [
            {"to": "S", "rate": "B"},
            {"from": "S", "to": "I", "rate": "beta * c * S * (C @ (W @ (I / (S + I))))"},
            *({"from": name, "to": name, "along": "age", "rate": f"a * {name}"} for name in "SI"),
            {"from": "S", "rate": "0.02 * S"},
            {"from": "I", "rate": "0.12 * I"},
        ],
        "infected": ["I"],
    }
    first = kermack.bifurcation(model, vary={"beta": (0.005, 0.06)}).points[0]
    assert first["parameter"] == pytest.approx(0.04 / kermack.equilibria(model).r0, rel=1e-7)
