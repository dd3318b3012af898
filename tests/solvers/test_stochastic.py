"""Stochastic runs against closed forms, and against the Discrete Stochastic Models Test Suite."""

import math
import os
from functools import reduce
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from support import SHARED, model_from, needs_shared

import kermack
from kermack.analysis.ensemble import ensemble
from kermack.solvers.observing import observe
from kermack.solvers.single import series_of
from kermack.solvers.stochastic import simulate_stochastic


def runs_of(model, times, runs, method="auto", **changes):
    """(runs, times, series)"""
    values, times = model.resolve(changes), np.array(times, dtype=float)
    paths = simulate_stochastic(model, values, np.ones(runs), times, method, 1, 1)
    return observe(model, values, list(series_of(model).values()), times, lambda _: paths.values)


def assert_moments(sample, mean, variance):
    """To within 4 standard errors."""
    assert abs(sample.mean() - mean) < 4 * math.sqrt(variance / len(sample))
    assert abs(sample.var() / variance - 1) < 4 * math.sqrt(2 / len(sample))


queue = model_from("""
states: {X: 0, idle: 0}
parameters: {a: 2, mu: 0.2}
flows: [{to: X, rate: a}, {from: X, rate: mu * X}]
""")


@pytest.mark.parametrize(("a", "idle"), [(2, 0), (2, 1e5), (2000, 3e4), (1e7, 0), (1e11, 0)])
def test_from_an_empty_start_the_count_is_poisson_at_any_size(a, idle):
    mean = 5 * a * (1 - math.exp(-1))
    assert_moments(runs_of(queue, [0, 5], 3000 if a < 1e9 else 300, a=a, idle=idle)[:, 1, 0], mean, mean)


@pytest.mark.parametrize("people", [8e7, 1e11])
def test_the_equations_lie_in_the_middle_of_a_large_epidemic(people):
    changes = {"N": people, "I": people / 1000, "beta": 0.5}
    bands = ensemble(kermack.load_model("sir"), changes, np.arange(61.0), 128, 0, {}).bands
    assert bands["deterministic"].between(bands["q25"] - 1, bands["q75"] + 1).all()


@pytest.mark.parametrize("size", [3, 1e8])
@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("1 + cos(pi * t)", 100),
        ("1000 * step(1e-4 - (t - floor(t)))", 10),
        ("exp(-(t - 31)^2 * 1e6) * 1e3", math.sqrt(math.pi)),
    ],
)
def test_rates_that_vary_with_time(size, rate, integral):
    model = model_from(f"states: {{X: 0}}\nparameters: {{k: 1}}\nflows: [{{to: X, rate: 'k * ({rate})'}}]")
    assert_moments(runs_of(model, [0, 100], 64, k=size)[:, 1, 0], size * integral, size * integral)


def test_a_short_lived_intermediate_beside_a_large_count():
    """Each of the ten arrivals in a unit of time lives for a hundredth of one, and makes one product in that."""
    model = model_from("""
states: {X: 0, P: 0, crowd: 1e6}
flows: [{to: X, rate: 10}, {from: X, rate: 100 * X}, {to: P, rate: 100 * X}, {from: crowd, rate: 0.1 * crowd}]
""")
    final = runs_of(model, [0, 5], 2000)[:, 1]
    assert final[:, 1].mean() == pytest.approx(49.9, abs=4 * math.sqrt(150 / 2000))
    assert_moments(final[:, 2], 1e6 * math.exp(-0.5), 1e6 * math.exp(-0.5) * (1 - math.exp(-0.5)))


def test_a_count_that_fills_up_does_not_overshoot():
    model = model_from("states: {X: 0}\nflows: [{to: X, rate: 1e6 - X}]")
    sample, left = runs_of(model, [0, 10, 30], 1000)[:, 1:, 0], 1e6 * math.exp(-10)
    assert_moments(1e6 - sample[:, 0], left, left)
    assert (sample[:, 1] == 1e6).all()


@pytest.mark.parametrize("method", ["exact", "tau"])
def test_a_reaction_stops_when_too_few_are_left(method):
    model = model_from("states: {P: 10001, D: 0}\nflows: [{from: {P: 2}, to: {D: 3}, rate: 1000}]")
    assert (runs_of(model, [0, 20], 32, method)[:, 1] == [1, 15000]).all()


def test_a_reaction_needs_its_catalyst():
    model = model_from("states: {C: 1, X: 0}\nflows: [{from: {C: 2}, to: {C: 2, X: 1}, rate: 5}]")
    assert (runs_of(model, [0, 10], 16)[:, 1] == [1, 0]).all()
    assert_moments(runs_of(model, [0, 10], 500, C=2)[:, 1, 1], 50, 50)


def test_leaps_keep_the_variance_of_arrivals_in_batches():
    model = model_from("states: {X: 0}\nflows: [{to: {X: 50}, rate: 2000}, {from: X, rate: X}]")
    assert_moments(runs_of(model, [0, 12], 1000, "tau")[:, 1, 0], 1e5, 1e5 * 51 / 2)


def test_a_fraction_of_an_individual_is_refused():
    with pytest.raises(kermack.KermackError, match="count of X is not a whole number"):
        runs_of(model_from("states: {X: 0}\nflows: [{to: {X: 0.5}, rate: 1}]"), [0, 1], 1)


def formula(element, names):
    tag = element.tag.split("}")[1]
    if tag == "math":
        return formula(element[0], names)
    if tag != "apply":
        return "t" if tag == "csymbol" else names.get(element.text.strip(), element.text.strip())
    sign = {"times": "*", "plus": "+", "minus": "-", "divide": "/", "geq": ">=", "gt": ">"}[
        element[0].tag.split("}")[1]
    ]
    return "(" + reduce(lambda a, b: f"{a} {sign} {b}", (formula(part, names) for part in element[1:])) + ")"


def as_flows(path):
    """A case as a model file."""
    root = ElementTree.parse(path).getroot()
    names = {item.get("id"): item.get("size", "1") for item in root.iterfind(".//{*}compartment")}
    names |= {item.get("id"): item.get("value") for item in root.iterfind(".//{*}parameter")}
    species = {item.get("id"): item for item in root.iterfind(".//{*}species")}
    for name, item in species.items():
        if item.get("hasOnlySubstanceUnits") == "false":
            names[name] = f"({name} / {names[item.get('compartment')]})"
    flows, events = [], []
    for reaction in root.iterfind(".//{*}reaction"):
        ends = []
        for side, key in (("Reactants", "from"), ("Products", "to")):
            items = [(i.get("species"), i.get("stoichiometry")) for i in reaction.iterfind(f"{{*}}listOf{side}/*")]
            counts = [f"{name}: {count}" for name, count in items if species[name].get("boundaryCondition") == "false"]
            ends.append(f"{key}: {{{', '.join(counts)}}}")
        local = {item.get("id"): item.get("value") for item in reaction.iterfind(".//{*}localParameter")}
        flows.append(f"{{{', '.join(ends)}, rate: '{formula(reaction.find('.//{*}math'), names | local)}'}}")
    for event in root.iterfind(".//{*}event"):
        changes = [f"{a.get('variable')}: {formula(a[0], names)}" for a in event.iterfind(".//{*}eventAssignment")]
        when = formula(event.find("{*}trigger/{*}math"), names)
        events.append(f"{{when: '{when}', set: {{{', '.join(changes)}}}}}")
    rules = {rule.get("variable"): formula(rule[0], names) for rule in root.iterfind(".//{*}assignmentRule")}
    states = [f"{name}: {item.get('initialAmount')}" for name, item in species.items() if name not in rules]
    sections = {"states": f"{{{', '.join(states)}}}", "flows": f"[{', '.join(flows)}]", "outputs": rules}
    return "".join(f"{key}: {text}\n" for key, text in sections.items()) + f"events: [{', '.join(events)}]"


@needs_shared
@pytest.mark.parametrize("case", range(1, 40))
def test_the_suite(case):
    folder, runs = SHARED / "dsmts" / f"{case:05}", int(os.environ.get("KERMACK_RUNS", "500"))
    model = model_from(as_flows(next(folder.glob("*.xml"))))
    exact = pd.read_csv(next(folder.glob("*.csv")), index_col=0)
    cube = runs_of(model, exact.index, runs)
    for index, name in enumerate(series_of(model)):
        if f"{name}-mean" in exact:
            sample, mean, sd = cube[:, :, index], exact[f"{name}-mean"].to_numpy(), exact[f"{name}-sd"].to_numpy()
            np.testing.assert_allclose(sample[:, sd == 0], np.tile(mean[sd == 0], (runs, 1)))
            scores = (sample - mean)[:, sd > 0] / sd[sd > 0]
            # The suite's ranges, less a few misses by chance. The second assumes normal tails, which case 3 lacks.
            assert (np.abs(scores.mean(axis=0)) * math.sqrt(runs) > 3).sum() <= 3
            spread = np.maximum(math.sqrt(2), (scores**2).std(axis=0) if case == 3 else 0)
            assert (np.abs((scores**2).mean(axis=0) - 1) * math.sqrt(runs) / spread > 5).sum() <= 3
