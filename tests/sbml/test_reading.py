"""SBML's meaning, against closed forms; the published test suite; and what is refused."""

import gzip
import json
import math
import re
import sys

import numpy as np
import pytest
from support import command, needs_shared, write_files

import kermack
from benchmarks import sbml as published
from kermack import KermackError, KermackWarning

T = np.array([0, 0.5, 1, 2])
DECAY = {"species": {"A": 4}, "parameters": {"k": 0.5}, "reactions": [("A", "", "cell * k * A")]}
SIR = {
    "species": {"S": 990, "I": 10, "R": 0},
    "parameters": {"beta": 0.3, "gamma": 0.1, "N": None},
    "initial": {"N": "S + I + R"},
    "reactions": [("S", "I", "cell * force(beta, S, I) / N"), ("I", "R", "cell * gamma * I")],
    "functions": {"force": "lambda(b, x, y, b * x * y)"},
}


def column(path, name, times=T, **changes):
    return kermack.simulate(path, times, changes)[name].to_numpy()


def test_transport_keeps_the_amount_between_unequal_volumes(sbml):
    path = sbml(volumes={"a": 2, "b": 5}, species={"A": 3, "B": (0, "b")}, reactions=[("A", "B", "a * A")])
    assert column(path, "B") == pytest.approx(6 * (1 - np.exp(-T)) / 5)
    assert column(path, "B", b=1) == pytest.approx(6 * (1 - np.exp(-T)))
    with pytest.raises(KermackError, match="count of A is a formula"):
        kermack.ensemble(path, until=1)


def test_a_growing_volume_dilutes(sbml):
    path = sbml(**DECAY | {"parameters": {"k": 0.5, "slope": None}}, rates={"cell": "1"}, rules={"slope": "rateOf(A)"})
    wanted = 4 * np.exp(-T / 2) / (1 + T)
    assert column(path, "A") == pytest.approx(wanted)
    assert column(path, "slope") == pytest.approx(-wanted * (0.5 + 1 / (1 + T)))


def test_an_event_sets_a_concentration_in_the_volume_before_it(sbml):
    path = sbml(volumes={"cell": 0.5}, species={"A": 2}, events=[("time >= 1", {"A": "0.2", "cell": "0.2"})])
    assert column(path, "A") == pytest.approx([2, 2, 0.5, 0.5])


def test_a_stochastic_run_counts_amounts(sbml):
    found = kermack.ensemble(sbml(**DECAY, volumes={"cell": 25}), until=2, runs=2000).tables["each"]["A_final"]
    survival = math.exp(-1)
    assert found.var() == pytest.approx(100 * survival * (1 - survival) / 25**2, rel=0.1)


def test_an_initial_assignment_follows_a_setting_but_no_state(sbml):
    model = kermack.load_model(sbml(**SIR))
    assert model.parameters == {"cell": 1, "beta": 0.3, "gamma": 0.1, "N": 1000}
    wanted = kermack.simulate("sir", T, {"beta": 0.3, "gamma": 0.1, "N": 1490, "I": 500})
    assert column(model, "I", I=500) == pytest.approx(wanted["I"])


def test_an_initial_assignment_is_the_history(sbml):
    parts = {"parameters": {"x": None, "y": 0}, "initial": {"x": "exp(time)"}, "rates": {"y": "delay(2 * x, 1)"}}
    assert column(sbml(**parts), "y") == pytest.approx(
        2 * (np.exp(np.minimum(T, 1) - 1) - np.exp(-1) + (T - 1).clip(0))
    )


@pytest.mark.parametrize(
    ("events", "wanted"),
    [
        ([("time > 1", {"x": "5"})], [1, 1, 1, 5]),
        ([("time >= 1", {"x": "5"})], [1, 1, 5, 5]),
        ([("time > 0", {"x": "5"})], [1, 5, 5, 5]),
        ([("time == 0.5 || time == 2", {"x": "x + 1"})], [1, 2, 2, 3]),
        ([("time == y - 1.5 && x < 3", {"x": "x + 1", "y": "y + 0.5"})], [1, 2, 3, 3]),
        ([("time >= 1", {"y": "9"}), ("time == 0.5 && y > 3", {"x": "7"})], [1, 1, 1, 1]),
        ([("time == 0", {"x": "5"}, "at start")], [5, 5, 5, 5]),
        ([("time >= 0", {"x": "5"})], [1, 1, 1, 1]),
        ([("time >= 0", {"y": "5"}, "at start"), ("y > 3", {"x": "7"})], [7, 7, 7, 7]),
        ([("time >= 1", {"y": "x"}), ("time >= 1", {"x": "y"})], [1, 1, 2, 2]),
        ([("time >= 1", {"y": "9"}), ("time >= 1", {"x": "y"}, "late")], [1, 1, 9, 9]),
        ([("time >= 1 && x < 5", {"x": "x + 10"}, "lapses", "late")] * 2, [1, 1, 11, 11]),
        ([("time >= 1 && x < 5", {"x": "x + 10"}, "late")] * 2, [1, 1, 21, 21]),
        ([("time >= 1", {"x": "5"}, ("Delay", "0"))], [1, 1, 5, 5]),
    ],
)
@pytest.mark.parametrize("method", ["auto", "scipy"])
def test_events(sbml, events, wanted, method):
    assert list(kermack.simulate(sbml(parameters={"x": 1, "y": 2}, events=events), T, method=method)["x"]) == wanted


def test_all_of_mathml(sbml):
    wanted = {f"{name}(x)": 1 / getattr(math, own)(0.3) for name, own in (("sec", "cos"), ("csch", "sinh"))}
    wanted |= {"arccoth(1 / x)": math.atanh(0.3), "arcsech(x)": math.acosh(1 / 0.3), "arccot(-x)": -math.atan(1 / 0.3)}
    wanted |= {"arcsinh(-1e9 * x)": math.asinh(-3e8), "log(2, x)": math.log2(0.3), "root(3, x)": 0.3 ** (1 / 3)}
    wanted |= {"factorial(ceil(20 * x))": 720, "rem(-7, 10 * x)": -1, "quotient(-7, 10 * x)": -2, "max(x)": 0.3}
    wanted |= {"xor(x > 0, true, x < 1)": 1, "implies(x > 0, false)": 0, "lt(0, x, 0.2)": 0, "piecewise(1, x < INF)": 1}
    names = [f"y{index}" for index in range(len(wanted))]
    path = sbml(parameters={"x": 0.3} | dict.fromkeys(names), rules=dict(zip(names, wanted, strict=True)))
    assert list(kermack.simulate(path, [1]).iloc[0][names]) == pytest.approx(list(wanted.values()), rel=1e-13)


def test_functions_that_only_stand_in(sbml):
    def annotated(space, meaning):
        note = f'<annotation><x xmlns="http://sbml.org/annotations/{space}" definition="{meaning}"/></annotation>'
        edit = '<functionDefinition id="f">', f'<functionDefinition id="f">{note}'
        parts = DECAY | {"parameters": {"k": 0.5, "v": None}}
        return sbml(edit, **parts, rules={"v": "f(A)"}, functions={"f": "lambda(a, NaN)"})

    with pytest.warns(KermackWarning, match="COPASI takes the function f for a rate"):
        assert np.isnan(column(annotated("symbols", "http://en.wikipedia.org/wiki/Derivative"), "v")).all()
    with pytest.raises(KermackError, match="f draws random numbers"):
        kermack.load_model(annotated("distribution", "normal"))


def test_ids_that_are_words_of_ours(sbml):
    names = {"exp": 1, "t": 2, "if": 3, "null": 4}
    with pytest.warns(KermackWarning, match="the parameter t is called t_"):
        assert column(sbml(parameters=names, rates={"exp": "exp(0) * t * if * null"}), "exp") == pytest.approx(
            1 + 24 * T
        )


@needs_shared
def test_a_sample_of_the_published_suite():
    in_scope = published.cases().sample(120, random_state=0)
    verdicts = {case: published.verdict(case) for case in in_scope.index}
    assert not [words for words in verdicts.values() if words.startswith("wrong")]
    assert np.mean([verdicts[case] == "passes" for case in in_scope.index[in_scope]]) >= 0.98


@needs_shared
@pytest.mark.opt_in
def test_the_deposited_models_agree_with_roadrunner():
    pytest.importorskip("roadrunner")
    assert all(row.met for row in published.biomodels())


COMP = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true" level='
LAUGHS = '?>\n<!DOCTYPE sbml [<!ENTITY a SYSTEM "model.xml">]>'
ALGEBRAIC = [("<assignmentRule", "<algebraicRule"), (' variable="k"', ""), ("</assignmentRule", "</algebraicRule")]
FAST = [("version2", "version1"), ('version="2"', 'version="1"'), ("reversible=", 'fast="true" reversible=')]


@pytest.mark.parametrize(
    ("edits", "parts", "words"),
    [
        (ALGEBRAIC, {"rules": {"k": "A - 1"}}, "an algebraic rule is not supported"),
        (FAST, {}, "the fast reaction J1"),
        ([], {"events": [("time > 1", {"k": "0"}, ("Delay", "1"))]}, "an event with a delay"),
        ([], {"events": [("time > 1", {"k": "0"}, ("Priority", "1"))]}, "an event with a priority"),
        ([("level=", COMP)], {}, "the required package 'comp'"),
        ([("?>", LAUGHS)], {}, "DOCTYPE is not allowed"),
        ([("<listOfSpecies>", "<notes>" + "<p>" * 500)], {}, "nesting is over the limit"),
        ([("</sbml>", "")], {}, "ends inside <sbml>"),
        ([("</listOfSpecies>", "</listOfSpecis>")], {}, "mismatched tag"),
        ([('value="0.5"', 'value="0,5"')], {}, "the value '0,5' is not a number"),
        ([(' constant="false"', "")], {}, "not valid SBML.*constant"),
        ([("<ci> k </ci>", "<cn> 0,5 </cn>")], {}, "'0,5' is not a number"),
        ([("<ci> k </ci>", "<ci> kk </ci>")], {}, "defines no id 'kk'"),
        ([(' value="0.5"', "")], {}, "the parameter k has no value"),
        ([('id="k"', 'id="A"')], {}, "the id A is also on line"),
        ([], {"rates": {"A": "1"}}, "A has a rule, so no reaction may change it"),
        ([], {"rules": {"k": "f(1)"}, "functions": {"f": "lambda(x, f(x))"}}, "f calls itself"),
        ([], {"events": [("A == 1", {"k": "0"})]}, "only for an instant"),
    ],
)
def test_refusals_have_their_line_and_cause(sbml, edits, parts, words):
    with pytest.raises(KermackError, match=rf"model\.xml, line \d+.*{words}"):
        kermack.load_model(sbml(*edits, **DECAY | parts))


def test_functions_that_double_without_end_are_refused(sbml):
    functions = {"f0": "lambda(x, x + 1)"} | {f"f{n}": f"lambda(x, f{n - 1}(x) * f{n - 1}(x))" for n in range(1, 40)}
    with pytest.raises(KermackError, match="over the limit"):
        kermack.load_model(sbml(**DECAY, rules={"k": "f39(A)"}, functions=functions))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "iso-8859-1"])
def test_any_encoding_and_name(sbml, tmp_path, encoding):
    text = sbml(('id="k"', 'id="k" name="taux d\'élimination"'), **DECAY).read_text()
    content = text.replace("UTF-8", encoding.removesuffix("-sig")).encode(encoding)
    for name, stored in (("download", content), ("model.XML.gz", gzip.compress(content))):
        (tmp_path / name).write_bytes(stored)
        assert kermack.load_model(tmp_path / name).labels == {"k": "taux d'élimination"}


def test_a_missing_library_is_named(sbml, monkeypatch):
    path = sbml(**DECAY)
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(KermackError, match="python-libsbml"):
        kermack.load_model(path)


def test_a_converted_file_is_the_same_model(sbml, tmp_path):
    path = sbml(('id="S"', 'id="S" name="Not yet: ill, #1"'), **SIR, events=[("I > 50", {"beta": "min(beta, 0.1)"})])
    command("convert", path, "-o", tmp_path / "sir.yaml")
    text = (tmp_path / "sir.yaml").read_text()
    assert "  - {name: J1, from: S, to: I, rate: beta*S*I/N}\n" in text and "N: {initial: S + I + R}" in text
    assert kermack.load_model(tmp_path / "sir.yaml").file == kermack.load_model(path).file
    assert re.search("only an SBML file", command("convert", "sir", "-o", tmp_path / "x.yaml", expect=2).stderr)
    assert re.search("one of the inputs", command("convert", path, "-o", path, expect=2).stderr)


def test_a_study_adds_the_infected_and_labels(sbml, tmp_path):
    assert kermack.equilibria(sbml(**SIR), infected="I").r0 == pytest.approx(2.97)
    study = """
title: Deposited
models: {model.xml: {infected: I, labels: {I: Ill}}}
simulations: {run: {model: model.xml, until: 10, reproduction: true}}
"""
    command("run", "simulations", folder=write_files(tmp_path, {"config/studies/own.yaml": study}))
    values = json.loads((tmp_path / "results/own/simulations/run.json").read_text())["values"]
    assert values["R_eff_peak"] == pytest.approx(2.97) and values["labels"]["I"] == "Ill"
