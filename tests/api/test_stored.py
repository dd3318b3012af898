"""Built projects as objects, and the library's page."""

import doctest
import json
import shutil

import pytest
from matplotlib.figure import Figure
from support import ROOT, edit

import kermack
from kermack.build import record
from kermack.build.execute import run as run_job
from kermack.build.plan import Plan
from kermack.study.project import Project
from kermack.study.steps import claims

RELEASED = ROOT / "tests" / "first_release"


@pytest.fixture
def starter(tmp_path, monkeypatch):
    """With its claims checked, job by job in this process."""
    folder = shutil.copytree(ROOT / "examples/starter", tmp_path / "my-study", ignore=shutil.ignore_patterns("results"))
    monkeypatch.chdir(folder)
    edit(folder / "config/studies/outbreak.yaml", "bootstrap: 100", "bootstrap: 0")
    for key in ("outbreak/data/reports", "outbreak/fits/best", "outbreak/claims"):
        assert run_job(["[{}]", Plan(Project())[key].key, "1", str(tmp_path / "log")]) == 0
    monkeypatch.chdir(tmp_path)
    return folder


@pytest.mark.filterwarnings("error::kermack.KermackWarning")
def test_the_reference_page(starter):
    failed, tried = doctest.testfile(str(ROOT / "docs/library.md"), module_relative=False, encoding="utf-8")
    assert tried > 10 and not failed
    assert all(f"`{name}" in (ROOT / "docs/library.md").read_text(encoding="utf-8") for name in kermack.__all__)


def test_an_entry_equals_its_function_until_its_inputs_change(starter):
    stored = kermack.load_results(starter).outbreak.best
    bounds = {"beta": (0.05, 2), "gamma": (0.02, 1), "I": (1, 50)}
    model, data = starter / "config/models/outbreak.yaml", starter / "data/cases.csv"
    direct = kermack.fit(
        model, data, observe={"I": "ill"}, estimate=bounds, loss="poisson", seed=Project(starter).config.seed
    )
    assert type(stored) is type(direct) and stored.to_dict() == direct.to_dict()
    edit(model, "5000", "6000")
    with pytest.warns(kermack.KermackWarning, match="fits/best was made from other inputs"):
        kermack.load_results(starter / "results")["outbreak"]["best"]
    with pytest.raises(kermack.KermackError, match="Did you mean 'best'"):
        kermack.load_results(starter)["outbreak"]["bets"]


def test_results_of_the_first_release_open_whole():
    results = kermack.load_results(RELEASED)
    kinds = {name: type(entry).__name__ for name, entry in results["old"].items()}
    assert set(kinds.values()) == {
        *("DataFrame", "Simulation", "Sweep", "Fit", "Equilibria", "Stability", "Ensemble", "Sensitivity", "Analysis")
    }
    for name in (name for name, kind in kinds.items() if kind != "DataFrame"):
        entry, (path,) = results["old"][name], RELEASED.glob(f"results/old/*/{name}.json")
        assert entry.to_dict().items() >= json.loads(path.read_text())["values"].items()
        assert len(entry.table) and repr(entry) and entry._repr_html_()
        assert entry.plot(Figure().subplots()).axes[0].has_data()
    assert results.claims["verdict"].tolist() == ["reproduced"]


def test_the_notebook_is_stored_without_outputs():
    cells = json.loads((ROOT / "examples/notebook/outbreak.ipynb").read_text(encoding="utf-8"))["cells"]
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


def test_a_job_whose_input_is_damaged_under_it_leaves_no_record_of_success(starter, monkeypatch):
    def damaging(*arguments):
        (starter / "results/outbreak/fits/best.csv").write_text("t\n")
        return judge(*arguments)

    judge = claims.judge
    monkeypatch.chdir(starter)
    monkeypatch.setattr(claims, "judge", damaging)
    assert run_job(["[{}]", "outbreak/claims", "1", "log"]) == 2
    assert "no complete record" in record.disagreement(Plan(Project())["outbreak/claims"])
