import math
import warnings

import numpy as np
import pytest
from support import write_files

import kermack
from kermack import KermackError
from kermack.models.evaluate import evaluate
from kermack.models.parser import Vocabulary, parse
from kermack.models.printing import to_latex, to_text

SIR = {"states": {"S": 0.99, "I": 0.01}, "infected": ["I"]}


def sir(rate, **parameters):
    flows = [{"from": "S", "to": "I", "rate": rate}, {"from": "I", "rate": "I / 4"}]
    return SIR | {"parameters": parameters, "flows": flows}


@pytest.mark.parametrize(
    "text",
    [
        *(f"x {sign} y" for sign in ("<", "<=", ">", ">=", "==", "!=")),
        "x < y or not x < 0 and y",
        "not (x or y)",
        "2 - (x < y)*3",
        "if(x > 0, log(x), y)",
        "mod(x, y + 3) - ceil(x/2)",
        "-ceil(x/2)",
    ],
)
def test_conditions_mean_what_they_do_in_python_and_print_as_written(text):
    node = parse(text, Vocabulary(["x", "y"]))
    python = text.replace("if(x > 0, log(x), y)", "log(x) if x > 0 else y").replace("and y", "and y != 0")
    for x in range(-2, 3):
        for y in range(-2, 3):
            right = eval(python, {"x": x, "y": y, "log": math.log, "ceil": math.ceil, "mod": lambda a, b: a % b})
            assert evaluate(node, {"x": x, "y": y}) == right
    assert to_text(node) == text and "step" not in to_latex(node)


def test_a_models_own_names_win_over_new_words():
    parameters = {"mod": 2, "if": 3, "not": 5, "and": 7, "or": 11, "ceil": 13}
    model = {"states": {"x": 0}, "parameters": parameters, "equations": {"x": "not + mod * if + and * or - ceil"}}
    assert kermack.simulate(model, [1])["x"].item() == pytest.approx(75)


@pytest.mark.parametrize("how", [{"method": "scipy"}, {"method": "compiled"}, {"method": "rk4", "step": 0.7}])
def test_series_are_followed_exactly_and_the_branch_not_taken_does_no_harm(how):
    table = {"times": [1, 2, 2, 4], "values": [1, 3, 0, 2]}
    parameters = {"line": table | {"between": "linear"}, "steps": table | {"between": "step"}}
    equations = {"a": "line", "b": "steps", "c": "line(t - 0.5)", "d": "if(line > 2, 1, 0) + if(t < 9, 0, log(-1 - d))"}
    run = kermack.simulate(
        {"states": dict.fromkeys("abcd", 0), "parameters": parameters, "equations": equations}, [6], **how
    )
    np.testing.assert_allclose(run.iloc[0], [9, 6, 8.5, 0.5], rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "more"),
    [
        ("day,retail,parks\n0,1,9\n1,,9\n2,3,9\n", {"column": "retail"}),
        ("Datum;Wert\n28.02.2021;1,0\n02.03.2021;3,0\n", {}),
        ("date,value\n2021-03-15,3\n2021-03-13,1\n2021-03-01,1\n", {"origin": "2021-03-13"}),
        ("time (hours)\tv\n0\t1\n48\t3\n", {}),
        ("0 1\n2 3\n", {}),
    ],
)
@pytest.mark.filterwarnings("ignore:m.csv")
def test_a_series_from_a_file(tmp_path, text, more):
    write_files(tmp_path, {"m.csv": text})
    series = {"file": tmp_path / "m.csv", "between": "linear"} | more
    model = {"states": {"x": 0}, "parameters": {"m": series}, "equations": {"x": "m"}, "time_unit": "days"}
    assert kermack.simulate(model, [3])["x"].item() == pytest.approx(7)
    assert kermack.load_model(model).files == (tmp_path / "m.csv",)


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ({"parameters": {"k": {"times": [0, 1], "values": [1]}}}, "2 times and 1 values"),
        ({"parameters": {"k": {"times": [1, 0], "values": [1, 1]}}}, "must rise"),
        ({"parameters": {"k": {"file": "absent.csv", "column": "k"}}}, "parameters.k.*absent.csv"),
        ({"events": [{"when": "x", "set": {"x": 1}}]}, "takes a condition"),
        ({"events": [{"when": "mod(t, 3) == 0", "set": {"x": 1}}]}, "only for an instant"),
        ({"events": [{"when": "x > 1", "every": 2, "set": {"x": 1}}]}, "'every' repeats an 'at'"),
        ({"events": [{"at": 1, "when": "x > 1", "set": {"x": 1}}]}, "either 'at' or 'when'"),
        ({"events": [{"at": 1, "every": 0, "set": {"x": 1}}]}, "period above zero"),
        ({"events": [{"at": [1, 2], "set": {"x": 1}}]}, "an event for each"),
        ({"events": [{"when": "x < 0.5", "set": {"k": "t"}}, {"at": "k + 3", "set": {"x": 1}}]}, "fixed at the start"),
        ({"parameters": {"k": {"times": ["2020-01-01", "2020-01-11"], "values": [1, 2]}}}, "put the dates in a 'file'"),
        ({"equations": {"x": "if(t = 2, 1, 0)"}}, "Write =="),
        ({"equations": {"x": "t % 7"}}, "write mod"),
        ({"equations": {"x": "1 if t > 2 else 0"}}, "Write if"),
        ({"equations": {"x": "mod(t, 0)"}}, "has no value"),
        ({"equations": {"x": "k(t - 1)"}}, "k is constant"),
        ({"equations": {"x": "x(t + 1)"}}, "cannot be negative"),
    ],
)
def test_mistakes(part, message):
    with pytest.raises(KermackError, match=message):
        kermack.load_model({"states": {"x": 1}, "parameters": {"k": 1}, "equations": {"x": "-k * x"}} | part)


@pytest.mark.parametrize(
    "model",
    [
        sir("if(I > 0.1, 0.1, 0.5) * S * I"),
        sir("if(I < 0.1 and S > 0.2, 0.5 * S * I, 0)"),
        sir("b * S * I", b={"times": [-5, 5, 9], "values": [0.4, 0.6, 0], "between": "linear"}),
        sir("0.5 * S * I(t - 1 - S)"),
        sir("b(t - 3) * S * I", b="0.5 * (1 - u)", u=0) | {"events": [{"when": "I > 0.1", "set": {"u": 1}}]},
    ],
)
def test_r0_of_each_new_form(model):
    rows = kermack.simulate(model, until=1, reproduction=True)
    assert rows["R_eff"][0] == pytest.approx(2 * 0.99)


def test_a_lag_that_depends_on_the_state_is_judged_at_its_value_at_rest():
    def growth(lag):
        model = {"states": {"x": 1.9}, "equations": {"x": f"x * (1 - x(t - {lag}) / 2)"}}
        return kermack.equilibria(model).equilibria[-1]["growth_rate"]

    assert growth("x * pi / 4") == pytest.approx(0, abs=1e-9) and growth("x") == pytest.approx(growth(2))


def test_a_fit_estimates_a_period_and_a_threshold():
    events = [{"at": 1, "every": "T", "set": {"x": "x + 1"}}, {"when": "x < low", "set": {"k": "k / 2"}}]
    model = {
        "states": {"x": 2},
        "parameters": {"k": 1, "T": 4.3, "low": 0.3},
        "equations": {"x": "-k * x"},
        "events": events,
    }
    data = kermack.simulate(model, np.arange(0, 9, 0.25))
    best = kermack.fit(
        model, data, observe={"x": "x"}, estimate={"T": (4, 5), "low": (0.1, 0.6)}, intervals=False, budget=600
    )
    assert best.parameters == pytest.approx({"T": 4.3, "low": 0.3}, rel=1e-5)


@pytest.mark.parametrize(("between", "right"), [("linear", 9), ("step", 6)])
def test_a_series_may_read_parameters(between, right):
    series = {"times": [1, "T", "T", "2 * T"], "values": [1, "top", 0, 2], "between": between}
    model = {"states": {"x": 0}, "parameters": {"T": 9, "top": 0, "m": series}, "equations": {"x": "m"}}
    assert kermack.simulate(model, [6], {"T": 2, "top": 3})["x"].item() == pytest.approx(right)


def test_a_product_without_its_sign_is_doubted():
    with pytest.warns(kermack.KermackWarning, match=r"For a product, write x \*"):
        kermack.load_model({"states": {"x": 1, "y": 3}, "equations": {"x": "x(1 - y)", "y": 0}})


@pytest.mark.opt_in
def test_every_new_form_together_with_strata_and_stages_prints_and_solves():
    model = {
        "strata": {"age": ["young", "old"]},
        "states": {
            "S": {"by": "age", "value": [600, 400]},
            "I": {"by": "age", "value": 1},
            "R": {"by": "age", "value": 0},
        },
        "parameters": {
            "c": {"times": [0, 9], "values": [1, 0.5]},
            "u": 0,
            "force": "if(sum(I) > 0, c * (1 - u) * sum(I) / 1e3, 0)",
        },
        "flows": [
            {"from": "S", "to": "I", "rate": "force(t - 1) * S"},
            {"from": "I", "to": "R", "rate": "if(t < 5, I / 5, I / 4)", "stages": 2},
        ],
        "events": [
            {"at": 2, "every": 3, "set": {"S": "0.9 * S", "R": "R + 0.1 * S"}},
            {"when": "sum(I) > 20", "set": {"u": 0.5}},
        ],
        "outputs": {"ill": "sum(I)"},
    }
    run = kermack.simulate(model, until=30)
    crossing = kermack.simulate(model, [run.events["2"]["first"]], method="scipy")
    assert crossing["ill"].item() == pytest.approx(20) and crossing.iloc[0, :6].sum() == pytest.approx(1002)
    shown = repr(kermack.load_model(model))
    assert all(part in shown for part in ("force(t - 1)*S", "1 at 0, 0.5 at 9", "When sum(I) > 20: u → 0.5", "every 3"))
    assert "<math" in kermack.load_model(model)._repr_html_()


@pytest.mark.parametrize(
    ("formula", "doubt"),
    [
        ("if(mod(t, 7) == 0, 100, 0)", "only for instants"),
        ({"times": [0, "T", 4], "values": [1, 2, 3]}, "do not rise: 0, 5"),
        ({"times": [2000, 2010], "values": [1, 2]}, "after the run"),
    ],
)
def test_likely_mistakes_are_doubted(formula, doubt):
    with pytest.warns(kermack.KermackWarning, match=doubt):
        kermack.simulate({"states": {"x": 0}, "parameters": {"u": formula, "T": 5}, "equations": {"x": "u"}}, [9])


def test_a_guard_against_an_empty_compartment_does_not_hide_an_epidemic():
    flows = [
        {"from": "S", "to": "I", "rate": "if(I > 0, 0.4 * S * I / 1000, 0)"},
        {"from": "I", "to": "S", "rate": "I / 10"},
    ]
    with warnings.catch_warnings(action="ignore"):
        result = kermack.equilibria({"states": {"S": 990, "I": 10}, "flows": flows, "infected": ["I"]}).to_dict()
    assert result["r0"] == pytest.approx(4) and result["equilibria"][0]["stability"] == "unstable node"
    assert "rest on a switch" in result["notes"][0]
