"""Stratified names in each part of a model, of a study and of a report."""

import numpy as np
import pandas as pd
import pytest
from support import SHARED, model_from, needs_shared, write_files

import kermack
from kermack.analysis.reproduction import NextGeneration
from kermack.build.plan import Plan
from kermack.figures.drawing import figure_of
from kermack.report.models import model_blocks
from kermack.study.context import Context
from kermack.study.project import Project
from kermack.study.steps.simulation import simulate

SIR = """
strata: {age: [child, adult]}
states:
  S: {by: age, value: people - I}
  I: {by: age, value: [10, 0]}
parameters:
  people: {by: age, value: [2000, 6000]}
  contacts: {by: [age, age], value: [[9, 4], [2, 7]]}
  gamma: {by: age, value: [0.2, 0.25]}
  beta: 0.05
flows:
  - {from: S, to: I, rate: beta * S * (contacts @ (I / people))}
  - {from: I, rate: gamma * I}
infected: [I]
labels: {I: Ill}
"""
sir, TIMES = model_from(SIR), [0, 10, 30]


def test_r0_is_the_spectral_radius():
    matrix = 0.05 * np.array([[1990], [6000]]) * [[9, 4], [2, 7]] / [2000, 6000] / [0.2, 0.25]
    assert kermack.equilibria(sir).r0 == pytest.approx(np.linalg.eigvals(matrix).max())


def test_a_whole_name_sets_each_element_that_is_not_set_itself():
    values = sir.resolve({"I_adult": 1, "I": 7, "people": 100})
    assert [values[name] for name in sir.states] == [93, 99, 7, 1]


def test_a_fit_observes_a_sum_and_estimates_an_element_and_a_whole_name():
    run = kermack.simulate(sir, np.arange(30), {"gamma": 0.3, "I_child": 4})
    data = pd.DataFrame({"day": run.index, "ill": (run["I_child"] + run["I_adult"]).to_numpy()})
    options = {"estimate": {"gamma": (0.1, 1), "I_child": (1, 20)}, "search": "local", "intervals": False}
    best = kermack.fit(sir, data, observe={"sum(I)": "ill"}, **options)
    assert best.parameters == pytest.approx({"gamma": 0.3, "I_child": 4}, rel=1e-5)
    with pytest.raises(kermack.KermackError, match=r"as in sum\(I\), or name an element, such as I_child"):
        kermack.fit(sir, data, observe={"I": "ill"}, **options)


def test_a_sweep_and_a_run_have_the_peak_of_the_total():
    run = kermack.simulate(sir, until=100, set={"gamma": 0.3}, outputs={"ill": "sum(I)"}).to_dict()
    swept = kermack.sweep(sir, vary={"gamma": [0.3]}, until=100).table
    assert [swept["I_peak"][0], run["I_peak"]] == pytest.approx([run["ill_peak"]] * 2, rel=1e-6)


def test_equations_with_history_and_a_lag_for_each_group():
    model = model_from("""
strata: {band: [0-4, 75+]}
states: {x: {by: band, value: [1, 2]}}
parameters: {tau: {by: band, value: [1, 2]}}
equations: {x: -x(t - tau)}
history: {x: 3, x_75: t}
outputs: {past: sum(x(t - 2)), one: x_0_4(t - 2)}
""")
    run = kermack.simulate(model, [1], method="scipy").iloc[0].to_dict()
    assert run == pytest.approx({"x_0_4": -2, "x_75": 3.5, "past": 2, "one": 3})


@pytest.mark.parametrize(
    ("formula", "expected"),
    [("M @ v", [50, 110]), ("v @ M", [70, 100]), ("M @ M", [7, 10, 15, 22]), ("v @ v", [500]), ("W @ v", [30, 20, 10])],
)
def test_matrix_products(formula, expected):
    parameters = {
        "M": {"by": ["a", "a"], "value": [[1, 2], [3, 4]]},
        "W": {"by": ["b", "a"], "value": [[1, 1], [0, 1], [1, 0]]},
        "v": {"by": "a", "value": [10, 20]},
    }
    content = {"strata": {"a": np.arange(2.0), "b": list("xyz")}, "states": {"x": 1}, "equations": {"x": 0}}
    model = kermack.load_model(content | {"parameters": parameters | {"p": formula}})
    assert [value for name, value in model.parameters.items() if name[0] == "p"] == expected
    assert model.parameters["v_1"] == 20


def test_a_model_may_have_its_own_sum():
    model = model_from("states: {sum: 2}\nequations: {sum: -sum(t - 5)}")
    assert kermack.simulate(model, [1], method="scipy")["sum"][1] == pytest.approx(0, abs=1e-9)
    assert model_from(SIR.replace("beta", "sum")).parameters["sum"] == 0.05


def test_one_equation_is_printed_for_all_groups():
    assert "dS/dt = -beta*S*(contacts @ (I/people))" in repr(sir)
    for text in (repr(sir), sir._repr_html_()):
        assert text.count("adult") == 1


@pytest.fixture
def project(tmp_path):
    files = {
        "config/models/ages.yaml": SIR.replace("value: [[9, 4], [2, 7]]", "file: contacts.csv"),
        "contacts.csv": "9,4\n2,7\n",
        "config/studies/one.yaml": """
title: One
simulations: {run: {model: ages, until: 30, events: [{at: 5, set: {S: S / 2}}], outputs: {share: I / people}}}
figures:
  totals: {kind: time_series, of: run, caption: Totals}
  groups: {kind: time_series, of: run, panels: groups, caption: Groups}
  named: {kind: time_series, of: run, show: [I_child, sum(I), share], caption: Named}
  boxes: {kind: flow_diagram, model: ages, caption: Boxes}
""",
    }
    return write_files(tmp_path, files)


def test_figures_show_totals_groups_or_elements(project):
    context = Context(Project(project))
    Plan(context.project).check()
    study = context.project.study("one").spec
    context.results["run"] = run = simulate(study.simulations["run"], context)
    totals, groups, named, boxes = (figure_of(entry, context).panels for entry in study.figures.values())
    assert [layer.label for layer in totals[0].layers] == ["S", "Ill"]
    np.testing.assert_allclose(totals[0].layers[1].data["y"], run.table["I_child"] + run.table["I_adult"])
    assert [panel.title for panel in groups] == ["child", "adult"]
    np.testing.assert_allclose(groups[1].layers[0].data["y"], run.table["S_adult"])
    assert [layer.label for layer in named[0].layers] == ["Ill, child", "sum(I)", "share, child", "share, adult"]
    assert boxes[0].layers[0].data["name"] == ["S", "I"]
    assert str(model_blocks("ages", context)).count("adult") == 1


def test_a_file_counts_in_fingerprints_and_one_beside_the_model_comes_first(project):
    def state():
        own = Project(project)
        return Plan(own)["one/simulations/run"].fingerprint, own.model("ages").parameters["contacts_child_adult"]

    states = [state()]
    for name, text in (("contacts.csv", "9,5\n2,7\n"), ("config/models/contacts.csv", "9,6\n2,7\n")):
        write_files(project, {name: text})
        states.append(state())
    assert [value for _, value in states] == [4, 5, 6]
    assert len({fingerprint for fingerprint, _ in states}) == 3


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[2, 7]]", "[2]]", r"contacts.value\[2\]: found 1 value, but age has 2 labels"),
        ("[10, 0]", "{child: 1, old: 2}", "values for child, old, but the labels of age are child, adult"),
        ("[10, 0]", "[[1, 2], [3, 4]]", "Nest one list for each stratum"),
        ("value: [10, 0]", "file: absent.csv", "states.I.file: absent.csv: no such file"),
        ("value: [10, 0]", "valeu: 1", "Did you mean 'value'"),
        ("beta: 0.05", "beta: [1, 2]", "A list needs its stratum"),
        ("beta: 0.05", "beta: 1\n  I_child: 2", "I_child, an element of I, is also a name of the model"),
        ("[child, adult]", "[5+, <5]", "both give names that end in _5"),
        ("I: {by: age", "I: {by: aeg", "unknown stratum 'aeg'"),
        ("S: {by: age, value: people - I}", "S: people", "but S has only one"),
        ("(contacts @ (I / people))", "contacts @ I", "its rows or its columns"),
        ("(contacts @ (I / people))", "(contacts @ beta)", "the right is a single value"),
        ("rate: gamma * I", "rate: 'sum(contacts, age)'", "rows or columns"),
        ("rate: gamma * I", "rate: 'sum(beta, age)'", "beta does not vary by age"),
        ("rate: gamma * I", "along: age, rate: I", "needs 'from' and 'to'"),
        ("labels", "events: [{at: gamma, set: {I: 0}}]\nlabels", "where one is needed"),
        ("[child, adult]", str(list(range(1001))), "2,002 states is over the limit of 2,000"),
    ],
    ids=lambda text: text[:30],
)
def test_mistakes_name_the_place_and_the_cause(old, new, message):
    with pytest.raises(kermack.KermackError, match=f"^model.yaml, line .*{message}"):
        model_from(SIR.replace(old, new))


PREM = """
strata: {age: [0, 5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65, 70, 75]}
states:
  S: {by: age, value: people - I}
  E: {by: age, value: 0}
  I: {by: age, value: 2e-4 * people}
  R: {by: age, value: 0}
parameters:
  people: {by: age, file: FOLDER/population.csv, column: popage}
  home: {by: [age, age], file: FOLDER/home.csv}
  work: {by: [age, age], file: FOLDER/work.csv}
  school: {by: [age, age], file: FOLDER/school.csv}
  others: {by: [age, age], file: FOLDER/others.csv}
  open: 1 - step(t - 54) + step(t - 130)
  contacts: home + open * school + (0.1 + 0.9 * open) * (work + others)
  beta: 0.025
flows:
  - {from: S, to: E, rate: beta * S * (contacts @ (I / people))}
  - {from: E, to: I, rate: E / 6.4}
  - {from: I, to: R, rate: I / 7}
infected: [E, I]
"""


@needs_shared
def test_the_model_of_prem_and_others_equals_itself_written_out():
    folder, ages = SHARED / "wuhan_contacts", range(0, 80, 5)
    model = model_from(PREM.replace("FOLDER", str(folder)))
    home, work, school, others = (
        np.loadtxt(folder / f"{n}.csv", delimiter=",") for n in ("home", "work", "school", "others")
    )
    people = pd.read_csv(folder / "population.csv")["popage"].to_numpy()
    states, equations = {}, {}
    for i, a in enumerate(ages):
        always, sometimes = (home + 0.1 * (work + others))[i] / people, (school + 0.9 * (work + others))[i] / people
        force = " + ".join(f"({x} + open * {y}) * I_{b}" for x, y, b in zip(always, sometimes, ages, strict=True))
        new = f"0.025 * S_{a} * ({force})"
        states |= {f"S_{a}": 0.9998 * people[i], f"E_{a}": 0, f"I_{a}": 2e-4 * people[i], f"R_{a}": 0}
        equations |= {f"S_{a}": f"-{new}", f"E_{a}": f"{new} - E_{a} / 6.4"}
        equations |= {f"I_{a}": f"E_{a} / 6.4 - I_{a} / 7", f"R_{a}": f"I_{a} / 7"}
    plain = {"states": states, "parameters": {"open": "1 - step(t - 54) + step(t - 130)"}, "equations": equations}
    ours, theirs = (kermack.simulate(own, [50, 100, 200], method="scipy", rtol=1e-8) for own in (model, plain))
    pd.testing.assert_frame_equal(ours, theirs, check_like=True, rtol=1e-6)
    matrix = 0.025 * 7 * 0.9998 * (home + work + school + others)
    assert NextGeneration(model).basic(model.resolve({})) == pytest.approx(np.abs(np.linalg.eigvals(matrix)).max())
    assert len(PREM.splitlines()) < 40


def test_a_rate_that_is_repeated_into_each_group_is_doubted():
    model = {"strata": {"age": [1, 2]}, "states": {"W": 1, "X": {"by": "age", "value": 0}}}
    with pytest.warns(kermack.KermackWarning, match="whole rate into each age"):
        kermack.load_model(model | {"flows": [{"from": "W", "to": "X", "rate": "W"}]})


@pytest.mark.parametrize("stages", [1, 3])
def test_travel_along_a_matrix_keeps_everyone_and_their_stages(stages):
    from scipy.linalg import expm

    travel, start = np.array([[0.5, 0.2, 0.0], [0.1, 0.0, 0.3], [0.05, 0.4, 0.0]]), np.array([[60, 0, 9], [0, 30, 0]])
    model = kermack.load_model(
        {
            "strata": {"age": ["young", "old"], "patch": ["a", "b", "c"]},
            "states": {"I": {"by": ["age", "patch"], "value": start}, "R": 0},
            "parameters": {
                "travel": {"by": ["patch", "patch"], "value": travel},
                "eager": {"by": "age", "value": [1, 2]},
            },
            "flows": [
                {"from": "I", "to": "I", "along": "travel", "rate": "eager * I"},
                {"from": "I", "to": "R", "rate": "I / 4", "stages": stages},
            ],
        }
    )
    moves, ill = (
        travel - np.diag(travel.sum(axis=1)),
        expm(3 * stages / 4 * (np.eye(stages, k=1) - np.eye(stages)))[0].sum(),
    )
    expected = np.ravel([ill * own @ expm(3 * eager * moves) for own, eager in zip(start, (1, 2), strict=True)])
    assert kermack.simulate(model, [3]).to_numpy()[0, :6] == pytest.approx(expected, rel=1e-8)
    assert "- eager*I*sum(travel, columns) + eager*I @ travel" in repr(model).replace("= -", "= - ")
    each = kermack.ensemble(model, until=3, runs=50, size=1).tables["each"]
    assert (each["I_final"] + each["R_final"] == start.sum()).all()


@pytest.mark.parametrize("how", [{}, {"method": "scipy"}, {"method": "rk4", "step": 0.05}])
def test_a_condition_with_strata_is_an_event_for_each_group(how):
    model = {
        "strata": {"cell": ["a", "b"], "side": ["in", "out"]},
        "states": {"v": {"by": "cell", "value": 0}, "n": {"by": ["side", "cell"], "value": 0}},
        "parameters": {"drive": {"by": "cell", "value": [2, 3]}},
        "equations": {"v": "drive - v", "n": 0},
        "events": [{"when": "v > 1", "set": {"v": 0, "n": "n + 1"}}, {"at": 1, "set": {"n": "n + 100"}}],
    }
    run = kermack.simulate(model, until=2, **how)
    assert list(run.events) == ["1_a", "1_b", "2"]
    assert run.events["1_a"]["times"] == pytest.approx(np.log(2) * np.arange(1, 3), rel=1e-6)
    assert run.events["1_b"]["times"] == pytest.approx(np.log(1.5) * np.arange(1, 5), rel=1e-6)
    assert (run.n_out_a_final, run.n_in_b_final, run["n"].iloc[-1]) == (102, 104, 412)
    model["parameters"]["flag"], model["events"][0]["set"]["flag"] = 0, 1
    with pytest.raises(kermack.KermackError, match="a value for each cell, but flag has not"):
        kermack.load_model(model)


@pytest.mark.parametrize(
    "series", ["times: [0, 2], values: {old: [0, 2], young: [1, 1]}", "file: m.csv, between: linear"]
)
def test_a_series_for_each_group(tmp_path, series):
    text = "strata: {age: [young, old]}\nstates: {x: {by: age, value: 0}}\nequations: {x: m}\n"
    write_files(
        tmp_path, {"m.csv": "t,old,young\n0,0,1\n2,2,1\n", "m.yaml": f"{text}parameters: {{m: {{by: age, {series}}}}}"}
    )
    assert kermack.simulate(tmp_path / "m.yaml", [3]).to_numpy()[0] == pytest.approx([3, 4])
    assert "a series for each age" in repr(kermack.load_model(tmp_path / "m.yaml"))


def test_a_labelled_matrix_can_be_given_and_set():
    ages = ["0-4", "5+"]
    first = pd.DataFrame([[1, 2], [3, 4]], ages, ages)
    model = {
        "strata": {"age": ages},
        "states": {"x": {"by": "age", "value": 0}},
        "parameters": {"C": {"by": ["age", "age"], "value": first[::-1]}, "w": {"by": "age", "value": [1, 10]}},
        "equations": {"x": "C @ w"},
    }
    assert kermack.simulate(model, until=1).x_0_4_final == pytest.approx(21)
    assert kermack.simulate(model, until=1, set={"C": first.T, "w": {"5+": 100}}).x_0_4_final == pytest.approx(301)
    changes = {"C": first.T, "w": pd.Series({"5+": 100, "0-4": 1})}
    assert kermack.simulate(model, [1], changes)["x_0_4"].item() == pytest.approx(301)
    assert kermack.simulate_batch(model, [1], changes | {"x": [0, 9]})[:, 0, 0] == pytest.approx([301, 310])
    assert kermack.sweep(model, until=1, scenarios={"a": changes})["x_0_4_final"].item() == pytest.approx(301)
    with pytest.raises(kermack.KermackError, match="a label is given twice"):
        kermack.simulate(model, until=1, set={"w": pd.Series([1, 2], ["5+", "5+"])})
    with pytest.raises(kermack.KermackError, match="a dict of labels"):
        kermack.simulate(model, until=1, set={"w": [1, 2]})
