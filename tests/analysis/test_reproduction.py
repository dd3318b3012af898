import json
import math

import numpy as np
import pytest
import yaml
from support import model_from

import kermack
from kermack import KermackError
from kermack.analysis.equilibria import analyse_equilibria
from kermack.analysis.field import Field
from kermack.analysis.infections import infection_flows
from kermack.analysis.reproduction import NextGeneration
from kermack.models.evaluate import evaluate
from kermack.models.expression import FUNCTIONS

pytestmark = pytest.mark.filterwarnings("error")
VALUES = {"b": 0.6, "g": 0.2, "m": 0.05, "u": 0.25, "k": 0.1, "d": 4}


def text_of(dynamics, states="S: 0.9, I: 0.1, R: 0", infected="I"):
    """Equations as "S' = ...; I' = ...", or flows as "S>I rate; I> rate", where a last "!" or "?" marks one."""
    file = {"states": yaml.safe_load(f"{{{states}}}"), "parameters": VALUES, "infected": infected.split()}
    if "'" in dynamics:
        file["equations"] = dict.fromkeys(file["states"], "0") | dict(p.split("' = ") for p in dynamics.split("; "))
    for part in () if "'" in dynamics else dynamics.split("; "):
        ends, rate = part.split(" ", 1)
        flow = {key: end for key, end in zip(("from", "to"), ends.split(">"), strict=True) if end}
        mark = {"infection": rate[-1] == "!"} if rate[-1] in "!?" else {}
        file.setdefault("flows", []).append(flow | {"rate": rate.rstrip("!?")} | mark)
    return yaml.safe_dump(file, sort_keys=False)


def assess(*parts, **changes):
    model = model_from(text_of(*parts))
    generations, values = NextGeneration(model), model.resolve(changes)
    return generations.assess(values), float(generations.basic(values))


SIR, VITAL = "S>I b*S*I; I>R g*I", ">S m; S> m*S; I> m*I; R> m*R"
SEIR, ONE = ("S: 0.9, E: 0, I: 0.1, R: 0", "E I"), ("I: 0.1",)
WATER = "S>I S*(b*I + u*W); I>R g*I; >W m*I; W> k*W", "S: 0.9, I: 0.1, R: 0, W: 0.3"
RELAPSE, LOGISTIC = f"{SIR}; {VITAL}; R>I k*R", ">S u*S*(1 - (S + I)/3); S>I b*S*I; I> g*I"
PAST, ALIVE = "b*S(t - d)*I(t - d)", math.exp(-0.2)
KNOWN = {
    "one minus u": (2.025, "S' = -(1 - u)*b*S*I; I' = (1 - u)*b*S*I - g*I"),
    "a difference of rates": (2.25, "S' = -(b - k)*S*I; I' = b*S*I - k*S*I - g*I"),
    "leaky": (2.1, "S' = -b*S*I; R' = -(1 - u)*b*R*I; I' = b*I*(S + R - u*R) - g*I", "S: 0.4, I: 0.1, R: 0.4"),
    "cancelling": (2.7, "S' = -b*S*I; I' = k*b*S*I/k + u*I - (g + u)*I"),
    "scaled by R0": (3.6, "S' = -d*g*S*I; I' = g*(d*S - 1)*I"),
    "common denominator": (3, "S' = I*(g*(S + I) - b*S)/(S + I); I' = I*(b*S - g*(I + S))/(S + I)"),
    "remainder": (2.25, "I' = (b - u*b - g)*I - b*I^2 + u*b*I^2", *ONE),
    "remainder in numbers": (3, "I' = 0.3*I - 0.0003*I^2 - 0.1*I", *ONE),
    "vaccinated remainder": (1.8, "I' = b*(1 - I - R)*I - g*I", "I: 0.1, R: 0.4"),
    "linear": (3, "E' = b*I - k*E; I' = k*E - g*I", "E: 0, I: 1", "E I"),
    "net flow": (3, "S>I b*S*I - g*I"),
    "net flow backwards": (3, "I>S g*I - b*S*I"),
    "saturating": (2.7, "S>I b*S*(1 - exp(-I)); I>R g*I"),
    "crowding": (1.2 / 0.3, "S' = k*(S + I) - (m*(S + I) + b*I)*S; I' = b*S*I - (g + m*(S + I))*I"),
    "predation": (2.7 / 1.375, "S' = -b*S*I; I' = b*S*I - g*I - (1 - u)*k*R*I", "S: 0.9, I: 0.1, R: 1"),
    "two strains": (4.5, f"{SIR}; S>E u*S*E; E>R m*E", *SEIR),
    "split arrivals": (2.7, "S' = -b*S*(E + I); E' = u*b*S*(E + I) - g*E; I' = (1 - u)*b*S*(E + I) - g*I", *SEIR),
    "vertical, as flows": (2.45, f"{SIR}; {VITAL}; >I u*m*I"),
    "vertical, as equations": (2.45, "S' = m - u*m*I - b*S*I - m*S; I' = b*S*I + u*m*I - (g + m)*I"),
    "vertical, marked": (0.6 / 0.2375, f"{SIR}; {VITAL}; >I u*m*I?"),
    "treatment that fails": (3.6, "S' = -b*S*I; I' = b*S*I - g*I + u*g*I; R' = (1 - u)*g*I"),
    "water": (3.2625, *WATER, "I W"),
    "shedding marked": (1.5, "S>I S*W; I> g*I; >W m*I!; W> k*W", WATER[1], "I W"),
    "relapse": (0.6 / (0.25 - 0.02 / 0.15), RELAPSE, "S: 0.8, I: 0.1, R: 0.1", "I R"),
    "the dead listed": (2.7, SIR, "S: 0.9, I: 0.1, R: 0", "I R"),
    "fixed latency": (2.4 * ALIVE, f"S>E b*S*I; E>I exp(-m*d)*{PAST}?; E> m*E; I>R g*I; {VITAL}", *SEIR),
    "fixed period": (2.16, f"S>I b*S*I; I>R {PAST}"),
    "fixed period, deaths": (12 * (1 - ALIVE), f"S>I b*S*I!; I>R exp(-m*d)*{PAST}; {VITAL}"),
    "fixed period, remainder": (2.4, "I' = b*(1 - I)*I - b*(1 - I(t - d))*I(t - d)", *ONE),
    "both fixed": (2.16, f"S>E b*S*I; E>I {PAST}; I>R b*S(t - 2*d)*I(t - 2*d)", *SEIR),
    "fixed period after latency": (2.16, "S>E b*S*I; E>I k*E; I>R k*E(t - d)", *SEIR),
    "delayed recovery": (2.7, "S>I b*S*I; I>R g*I(t - d)"),
    "fixed immunity": (3, f"{SIR}; R>S g*I(t - d)"),
    **{f"logistic from {s}": (9, LOGISTIC, f"S: {s}, I: 0.1") for s in (0, 1e-9, 1, 500)},
    "above an Allee threshold": (9, ">S S*(S - 1)*(3 - S); S>I b*S*I; I> g*I", "S: 1.02, I: 0.1"),
    "waning": (1, f"{SIR}; S>R k*S; R>S m*R"),
    "counted births": (2.4, f"{SIR}; {VITAL}; >C m", "S: 0.5, I: 0.1, R: 0, C: 0"),
}


@pytest.mark.parametrize("name", KNOWN)
def test_known_numbers(name):
    spread, quick = assess(*KNOWN[name][1:])
    assert (spread.r0, quick) == pytest.approx((KNOWN[name][0],) * 2, rel=1e-8), spread.notes
    assert any("guess" in note for note in spread.notes) == name.startswith(("vertical, as", "water"))


@pytest.mark.parametrize(
    ("dynamics", "words"),
    [
        (f"{SIR}; S>R k*S", "vaccinated"),
        (f"{SIR}; S> m*S", "die"),
        (f"{SIR}; S>R k*step(S)", "run out"),
        (f"{SIR}; >S m*S", "grows without end"),
        (f"{SIR}; >S m", "grows without end"),
        (f"{SIR}; S>R k*S; R>I u*b*R*I", "In the end it is 0.75"),
        ("S>I b*(1 - u*step(t - 9))*S*I; I>R g*I", "time zero"),
    ],
)
def test_the_value_at_the_start_is_called_so(dynamics, words):
    spread, quick = assess(dynamics)
    assert (spread.r0, quick) == pytest.approx((2.7, 2.7)) and words in " ".join(spread.notes)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ((RELAPSE,), "passes through R."),
        (WATER, "passes through W."),
        (("S>E b*S*I; E>I k*E; I>R g*I", SEIR[0]), "passes through E."),
        (("S>I b*S*(I + k); I>R g*I",), "imported"),
        (("S>I b*S*(I + k); I>R g*I; R>S m*R",), "imported"),
        ((f"{SIR}; {VITAL}; >I k",), "imported"),
        (("S>I b*S*I",), "no one leaves"),
        ((f"S>I b*S*I; I>R u*{PAST}",), "no one leaves"),
        (("S>I b*S*sqrt(I); I>R g*I",), "no finite derivative"),
        (("S>I b*(1 + u*cos(t))*S*I; I>R g*I",), "periodic"),
        (("S>I b*step(90 - t + 365*floor(t/365))*S*I; I>R g*I",), "periodic"),
        (("S' = S*(1 - R) - b*S*I; R' = R*(S - 1); I' = b*S*I - g*I", "S: 2, I: 0.1, R: 1"), "come to rest"),
    ],
)
def test_no_number_and_why(parts, words):
    spread, quick = assess(*parts)
    assert np.isnan([spread.r0, quick]).all() and words in spread.notes[0]


def test_the_threshold_catches_what_the_matrix_cannot_see():
    # Recovery this late overshoots, so infection grows in waves though each case causes only 0.45 more.
    spread, _ = assess("S>I k*S*I; I>R g*I(t - d)", d=20)
    assert math.isnan(spread.r0) and "not the threshold" in spread.notes[0]


def test_an_earlier_set_does_not_decide_where_a_later_one_ends():
    model = model_from(text_of(">S S*(S - k)*(d - S); S>I b*S*I; I> g*I", "S: 0.11, I: 0.1"))
    generations = NextGeneration(model)
    found = [generations.basic(model.resolve(changes)) for changes in ({}, {"d": 4.4}, {"k": 0.12})]
    np.testing.assert_allclose(found, [12, 13.2, 0.33])


def test_many_sets_at_once():
    model = model_from(text_of(f"{SIR}; {VITAL}; S>R k*S; >I u"))
    k, u = np.array([0, 0.05, 0.2, 0.2, np.nan]), np.array([0, 0, 0, 0.1, 0])
    found = NextGeneration(model).basic(model.resolve({"k": k, "u": u}))
    np.testing.assert_allclose(found, [2.4, 1.2, 0.48, np.nan, np.nan])


@pytest.mark.parametrize("name", ["leaky", "fixed period", "logistic from 1", "two strains"])
def test_formula_and_stability_agree_with_the_number(name):
    model = model_from(text_of(*KNOWN[name][1:]))
    result = analyse_equilibria(model, {})
    formula = evaluate(model.expression(result["r0_formula"]), VALUES | result["disease_free_state"])
    assert (formula, result["r0"]) == pytest.approx((KNOWN[name][0],) * 2)
    assert [point["stable"] for point in result["equilibria"] if point.get("disease_free")] == [False]


def test_a_delay_model_has_saddles():
    result = analyse_equilibria(model_from(text_of(">S m; S> m*S; S>I b*S*I(t - d); I> g*I", "S: 1, I: 1")), {})
    assert [point["stability"] for point in result["equilibria"]] == ["saddle", "stable focus"]


def test_a_short_lag_keeps_the_words_of_the_ordinary_equation():
    model = model_from(text_of(f"S>I b*S*I(t - d); I>R g*I; {VITAL}"))
    for lag in (0, 0.01):
        points = analyse_equilibria(model, {"d": lag})["equilibria"]
        assert [point["stability"] for point in points] == ["saddle", "stable focus"]


def test_effective_number_of_a_remainder():
    model = model_from(text_of("I' = (1 - u)*b*(1 - I - R)*I - g*I; R' = g*I", "I: 0.1, R: 0"))
    scope = VALUES | {"I": np.array([0.1, 0.3]), "R": np.array([0, 0.2])}
    np.testing.assert_allclose(NextGeneration(model).at(scope), [2.25 * 0.9, 2.25 * 0.5])


def test_which_flows_infect():
    assert infection_flows(model_from(text_of(*WATER, "I W"))) == [True, False, False, False]
    with pytest.raises(KermackError, match="must lead to an infected state"):
        model_from(text_of(f"{SIR}; S>R k*S!"))


@pytest.mark.parametrize(("dynamics", "words"), [(RELAPSE, "incomplete"), (f"{SIR}; >I k", "imported")])
def test_every_command_says_why(run, tmp_path, dynamics, words):
    (tmp_path / "m.yaml").write_text(text_of(dynamics))
    (tmp_path / "d.csv").write_text("t,ill\n0,0.1\n1,0.14\n2,0.18\n3,0.23\n")
    rest = json.loads(run("equilibria", "m.yaml", "--json").out)
    assert rest["r0"] is None and rest["count"] and words in " ".join(rest["notes"])
    best = json.loads(run("fit", "m.yaml", "d.csv", "--observe", "I=ill", "--estimate", "b=0:2", "--json").out)
    assert best["derived"]["r0"] is None and words in " ".join(best["warnings"])
    assert words in run("simulate", "m.yaml", "--until", 5, "--reproduction", expect=2).err


def test_a_large_model_with_an_endemic_point():
    n, states = 100, ", ".join(f"S{i}: 1, E{i}: 0, I{i}: {0.01 * (i == 0)}, R{i}: 0" for i in range(100))
    flows = [
        f">S{i} m; S{i}>E{i} b*S{i}*(I{i} + I{(i + 1) % n})/2; E{i}>I{i} k*E{i}; I{i}>R{i} g*I{i}; "
        + "; ".join(f"{state}{i}> m*{state}{i}" for state in "SEIR")
        for i in range(n)
    ]
    model = model_from(text_of("; ".join(flows), states, " ".join(f"E{i} I{i}" for i in range(n))))
    result = analyse_equilibria(model, {})
    free, endemic = (point for point in result["equilibria"] if point["feasible"])
    assert (result["r0"], endemic["state"]["S57"]) == pytest.approx((1.6, 1 / 1.6))
    assert (free["stable"], endemic["stable"]) == (False, True)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_derivatives_match_differences(function):
    call = f"{function}(x*y/2{', x - y' * (FUNCTIONS[function][0] - 1)})"
    model = model_from(f"states: {{x: 0.7, y: 0.4}}\nequations:\n  x: {call} * x^y\n  y: -x / (1 + {call})")
    field = Field(model, model.resolve({}))
    differences = (field(field.initial + 1e-6 * np.eye(2)) - field(field.initial - 1e-6 * np.eye(2))).T / 2e-6
    np.testing.assert_allclose(field.jacobian(field.initial), differences, atol=1e-8)


@pytest.mark.parametrize(
    "beta", ["0.5 * (1 - 0.9 * step(I - 50))", "if(I > 50, 0.05, 0.5)", "0.05 + 0.45 * (I < 50 and S > 1)"]
)
@pytest.mark.parametrize("form", ["flows", "equations"])
def test_the_effective_number_is_one_while_a_switch_holds_the_cases(beta, form):
    rates = {
        "flows": [{"from": "S", "to": "I", "rate": "beta * S * I / 1000"}, {"from": "I", "rate": "0.2 * I"}],
        "equations": {"S": "-beta * S * I / 1000", "I": "beta * S * I / 1000 - 0.2 * I"},
    }
    model = {"states": {"S": 999, "I": 1}, "parameters": {"beta": beta}, "infected": ["I"], form: rates[form]}
    run = kermack.simulate(model, until=100, every=1, reproduction=True).table
    held = np.isclose(run["I"], 50, rtol=1e-7)
    assert 30 < held.sum() < 70
    assert run["R_eff"].to_numpy() == pytest.approx(np.where(held & (run["S"] > 400), 1, run["S"] / 400), rel=1e-6)
