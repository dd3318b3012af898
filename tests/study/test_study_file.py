import json
import re

import jsonschema
import pytest
import yaml
from support import ROOT, write_files

from kermack import KermackError, load_model, simulate
from kermack.build.plan import Plan
from kermack.study.context import Context
from kermack.study.formatting import format_value
from kermack.study.project import Project
from kermack.study.result import Result, load
from kermack.study.spec.study import Claim
from kermack.study.steps.claims import judge

RUN = "title: T\nsimulations: {run: {model: sir, until: 9}}\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RUN + "figurs: {}", "line 3, figurs: unknown key 'figurs'. Did you mean 'figures'"),
        (RUN.replace("until", "untill"), "Did you mean 'until'"),
        (RUN.replace("sir", "sirr"), "simulations.run: unknown model"),
        (RUN.replace("9", "9, set: {bta: 1}"), "Did you mean 'beta'"),
        (RUN.replace("9", "run.I_peak"), "circle"),
        (RUN + "figures: {f: {kind: time_series, of: rnu, caption: c}}", "figures.f: unknown entry 'rnu'"),
        (
            RUN + "figures: {f: {kind: time_series, of: run, show: J, caption: c}}",
            "figures.f: unknown name 'J'",
        ),
        (RUN + "figures: {f: {kind: fit, of: run, caption: c}}", "must be one of: fits"),
        (RUN + "figures: {f: {kind: timeseries, of: run, caption: c}}", "Did you mean 'time_series'"),
        (RUN + "figures: {../../f: {kind: time_series, of: run, caption: c}}", "cannot be a name"),
        (RUN + "sweeps: {RUN: {model: sir, until: 1, vary: {I: [1]}}}", "already taken"),
        (
            RUN + "sweeps: {s: {model: sir, until: 1, vary: {I: {from: 0, to: 1, count: 99999999999}}}}",
            "limit",
        ),
        (RUN + "datasets: {d: {files: absent.csv}}", "absent.csv: no such file"),
        (RUN + "datasets: {d: {files: 'https://127.0.0.1/a.csv'}}", "sha256"),
        (RUN + "claims: {c: {statement: s, value: ru.I_peak}}", "claims.c: unknown entry"),
        (RUN + "claims: {c: {statement: s, value: run.I_peak, tolerance: 5}}", "needs its 'reason'"),
        (
            RUN + "claims: {c: {statement: s, value: run.I_peak, verdict: reproduced}}",
            "unknown key 'verdict'",
        ),
        (RUN + "claims: {c: {statement: s, published: 5, value: 5}}", "reads no result"),
        (RUN + "claims: {c: {statement: s, value: run.I_peak}}", "claims.c: the value is a number"),
        (RUN + "claims: {c: {statement: s, published: '2,5', value: run.step}}", "must be one, as in"),
        (RUN + "claims: {c: {statement: s, published: high, value: 2 * run.step}}", "must be one, as in"),
        (RUN + "claims: {c: {statement: s, published: 3, value: run.I_peak > 2}}", "must be yes or no"),
        (RUN + "prose: prose.md", "prose.md, line 2: unknown item 'nothing'"),
    ],
    ids=lambda value: value[-30:],
)
def test_mistakes_are_refused_before_any_job(tmp_path, text, message):
    write_files(tmp_path, {"config/studies/s.yaml": text, "prose.md": "\n{{ show nothing }}"})
    with pytest.raises(KermackError, match=message):
        Plan(Project(tmp_path)).check()


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ({"published": "0.05"}, "reproduced"),
        ({"published": "0.050"}, "differs"),
        ({"published": "5e-2"}, "reproduced"),
        ({"published": "0.050", "tolerance": 0.003, "reason": "r"}, "reproduced"),
        ({"published": "52,000", "value": "1e6 * r.x"}, "reproduced"),
        ({"published": "Centre", "value": "r.word"}, "reproduced"),
        ({"value": "0 < r.x < 1"}, "reproduced"),
        ({"value": "0 < r.x and r.x > 1"}, "differs"),
        ({"published": "no", "value": "r.x > 1"}, "reproduced"),
        ({"value": "r.none > 1"}, "not_checkable"),
        ({"value": None, "note": "n"}, "not_checkable"),
    ],
)
def test_verdicts(claim, verdict):
    context = Context(results={"r": Result({"x": 0.052, "word": "centre", "none": None})})
    assert judge(Claim(**{"statement": "s", "value": "r.x"} | claim), context)["verdict"] == verdict


@pytest.mark.parametrize(
    ("value", "style", "text"),
    [
        (6.8697, None, "6.870"),
        (0.05, None, "0.05"),
        (2096494.2, None, "2,096,494"),
        (-0.071, "2%", "−7.1%"),
        (3e-13, "1", "3 × 10⁻¹³"),
    ],
)
def test_numbers_in_prose(value, style, text):
    assert format_value(value, style) == text


@pytest.mark.parametrize(("schema", "folder"), [("model", "models"), ("study", "studies")])
def test_editors_would_accept_the_shipped_files(schema, folder):
    validator = jsonschema.Draft202012Validator(
        json.loads((ROOT / f"config/schemas/{schema}.schema.json").read_bytes())
    )
    paths = [*ROOT.glob(f"config/{folder}/*.yaml"), *ROOT.glob(f"examples/*/config/{folder}/*.yaml")]
    # As JSON has them: dates are text, and a number such as 1e-13 is not.
    texts = [re.sub(r"\b(\d)e-", r"\1.0e-", path.read_text(encoding="utf-8")) for path in paths]
    contents = [json.loads(json.dumps(yaml.safe_load(text), default=str)) for text in texts]
    assert len(paths) > 6 and [error.message for content in contents for error in validator.iter_errors(content)] == []
    assert not validator.is_valid(contents[0] | {"titel": "misspelt"})


def test_files_of_format_1_still_open():
    """These files are never edited: a later kermack must read them as they are."""
    folder = ROOT / "tests" / "format_1"
    Plan(Project(folder)).check()
    stored = load(folder / "stored/course.json", folder / "stored/course.csv")
    again = simulate(load_model(folder / "config/models/everything.yaml"), stored.table["t"])
    assert again["I"].tolist() == pytest.approx(stored.table["I"].tolist(), rel=1e-7)
    assert stored.values["I_final"] == pytest.approx(again["I"].iloc[-1])


@pytest.mark.parametrize(
    ("claim", "verdict", "shown", "note"),
    [
        ({"published": "3.84%"}, "reproduced", "3.842%", ""),
        ({"published": "3.85 %"}, "differs", "3.842%", "not known"),
        (
            {"published": "3.5%", "tolerance": 0.4, "reason": "read off"},
            "reproduced",
            "3.842%",
            "0.4 percentage points",
        ),
        ({"published": "3.5%", "tolerance": 0.3, "reason": "read off"}, "differs", "3.842%", "0.3 percentage points"),
        ({"published": "3.84%", "value": "100 * r.x"}, "differs", "384.2%", "divide it by 100"),
    ],
)
@pytest.mark.filterwarnings("ignore:the claim")
def test_a_percentage_is_a_share(claim, verdict, shown, note):
    found = judge(Claim(**{"statement": "s", "value": "r.x"} | claim), Context(results={"r": Result({"x": 0.038419})}))
    assert (found["verdict"], found["shown"]) == (verdict, shown) and note in found["note"]
