"""What is written is valid, reads back to the same solution, and has that solution in libRoadRunner."""

import numpy as np
import pytest
from support import ROOT, model_from

import kermack
from benchmarks.sbml import gap, in_roadrunner
from kermack.models.sbml.library import library

pytestmark = pytest.mark.filterwarnings("ignore::kermack.KermackWarning")
OWN = {
    "strata and stages": """
strata: {age: [child, old]}
states: {S: {by: age, value: [600, 390]}, I: {by: age, value: 5}, R: 0}
parameters: {β: 0.5, mix: {by: [age, age], value: [[3, 1], [1, 2]]}, N: sum(S) + sum(I) + R}
flows: [{from: S, to: I, rate: β * S * (mix @ I) / N}, {from: I, to: R, rate: I / 2, stages: 3}]
infected: I
outputs: {ill: sum(I)}
""",
    "a long series": f"""
states: {{x: 1}}
parameters: {{k: {{times: {list(range(-3, 197))}, values: {[n % 7 - 3 for n in range(200)]}}}}}
equations: {{x: k * x / 9}}
""",
    "events in order": """
states: {x: 1, y: 0}
parameters: {k: 0.1, twice: 2 * k, first: {initial: k + x}}
equations: {x: twice * x, y: "if(x > 1.5 and not y > 4, first, 0)"}
events:
  - {at: 0, every: 0.7, until: 4.2, set: {x: x + 1}}
  - {at: 1.4, set: {x: x / 3, k: -k}}
  - {when: y > 2, set: {x: 1}}
""",
    "counts and equations": """
states: {A: 5, B: 0, warmth: -1}
parameters: {burst: 3 + warmth}
flows: [{from: {A: 2}, to: {B: burst}, rate: A^2 / 10}]
equations: {warmth: "mod(B, 2) - asinh(warmth)"}
""",
    "a history": """
states: {x: 2, y: 3 - x}
parameters: {k: 1, rate: k * x}
history: {x: cos(t)}
equations: {x: -rate(t - 1) / 2, y: x(t / 2 - 1) - y(t - 0.5) / 9}
events: [{at: 2, set: {k: 0.5}}]
""",
}
MODELS = {path.stem: path for path in (ROOT / "config" / "models").glob("*.yaml")} | OWN
TIMES = np.arange(0.013, 10, 0.25)


@pytest.fixture(params=sorted(MODELS))
def written(request, tmp_path):
    model = model_from(OWN[request.param]) if request.param in OWN else kermack.load_model(MODELS[request.param])
    kermack.convert(model, tmp_path / "out.xml")
    return model, tmp_path / "out.xml", kermack.simulate(model, [0, *TIMES], rtol=1e-12)


def test_it_is_valid_and_reads_back(written):
    model, path, ours = written
    document = library().readSBMLFromFile(str(path))
    document.checkConsistency()
    assert document.getNumErrors(library().LIBSBML_SEV_ERROR) == 0
    assert gap(ours, kermack.simulate(path, ours.index, rtol=1e-12)[list(ours)]) < 1e-8
    assert bool(kermack.load_model(path).infected) == bool(model.infected)


@pytest.mark.opt_in
def test_roadrunner_has_the_same_solution(written):
    pytest.importorskip("roadrunner")
    _, path, ours = written
    if "symbols/delay" in path.read_text():
        pytest.skip("libRoadRunner solves no delays")
    assert gap(ours, in_roadrunner(path, ours.index, list(ours))) < 1e-6
