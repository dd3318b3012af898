"""One full build, checked against values that were computed independently of kermack."""

import json
import re
import shutil
import subprocess

import pandas as pd
import pytest
from browser import browse, needs_chromium
from support import ROOT, command, results_of

from kermack.study.context import Context
from kermack.study.project import Project
from kermack.study.published import check_published
from kermack.study.result import load

pytestmark = [pytest.mark.opt_in, pytest.mark.xdist_group("builtin")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("builtin")
    command("init", "--builtin", folder)
    done = command("run", "--cores", 2, folder=folder)
    lines = (done.stdout + done.stderr).splitlines()
    assert len(lines) <= 60 and max(map(len, lines)) <= 600 and " reproduced, " in lines[-2]
    return folder


@pytest.fixture
def value(folder, monkeypatch):
    monkeypatch.chdir(folder)
    return lambda study, formula: Context.stored(Project(), study).single(formula)


# Each must round to the digits given.
CHECKS = {
    "china_delay": {
        "sir_published.rmse / 830": "6.870",
        "sir_optimum.rmse / 830": "6.779",
        "sir_optimum.parameters.beta": "0.3388",
        "sir_optimum.parameters.gamma": "0.04375",
        "sir_published.derived.r0": "7.612",
        "mean(sir_run.S) / 83000": "0.2806",
        "delay_published.rmse / 830": "4.658",
        "delay_rates.rmse / 830": "4.479",
        "delay_whole.rmse / 830": "3.903",
        "delay_whole.parameters.beta": "1.5253",
        "delay_whole.parameters.d1": "10",
        "delay_optimum.rmse / 830": "3.842",
        "delay_optimum.parameters.d1": "9.67",
        "delay_optimum.parameters.d2": "4.82",
        "delay_search.repeats.low / 830": "3.9",
        "delay_search.repeats.high / 830": "4.5",
        "delay_search.negative_share": "0.07",
        "rest.r0": "34.69",
        "mean(delay_run.S, 12, 60)": "0.1600",
        "mean(delay_ddeint_run.S, 12, 60)": "0.159",
        "mean(delay_run.ratio, 12, 60)": "0.999",
        "at(delay_run.ratio, 18)": "0.537",
        "at(delay_run.ratio, 25)": "0.262",
        "delay_long_run.ratio_final": "1.649",
        "rest.at.early.growth_rate": "0.17991",
        "rest.at.late.growth_rate": "-0.07148",
    },
    "textbook": {
        "predators.equilibria.2.frequency": "0.4472",
        "accurate.x_period": "16.1645",
        "abs(listing.V_drift_final)": "0.00046",
        "euler.V_drift_final": "0.0375",
        "lorenz.equilibria.2.state.x": "8.485",
        "chaos.exponent": "0.91",
        "epidemic.I_peak": "153.93",
        "epidemic.I_peak_time": "67.57",
        "epidemic.R_final": "794.20",
        "epidemic_end.R_final": "797.15",
        "below_hopf.equilibria.2.stable": "1",
        "above_hopf.equilibria.2.stable": "0",
    },
    "nyc_shelter": {
        "calibration.parameters.beta": "0.6177",
        "open.cases_final / 1e6": "7.9986",
        "shelter.cases_final / 1e6": "3.272",
    },
    "sir_rescaled": {
        "cases.first.u": "1.389884",
        "cases.second.u": "0.375075",
        "roots.from_guess.u": "-0.7958",
        "surface.points": "810000",
    },
    "euler_primer": {
        "growth.y_final": "2.593742",
        "predators.x_final": "0.909813",
        "predators.y_final": "0.305662",
        "predators_accurate.x_final": "1.005129",
        "predators_accurate.y_final": "0.406385",
        "accurate.I_peak": "0.243484",
        "accurate.I_peak_time": "16.345",
        "orders.order.euler": "1.0",
        "orders.order.rk4": "4.0",
    },
    "wuhan_seir": {
        "at(starts.I_peak, 40)": "2096494",
        "at(starts.I_peak_time, 40)": "179.0",
        "at(starts_listing.I_peak, 40)": "21368",
        "at(starts_listing.I_peak_time, 40)": "96.6",
        "rest.r0": "2.600",
        "sets_to_the_end.low_r0.R_final / 11001680": "0.7969",
        "sets_to_the_end.covid.R_final / 11001680": "0.9049",
        "whale_rest.equilibria.3.state.p": "0.41329",
        "whale_rest.equilibria.3.state.h": "7.89564",
        "whales.second.p_period": "11.748",
    },
}
# By the kind of difference, if one is known.
DIFFER = {
    "": "sir_rmse delay_rmse",
    "assumption": "sir_mean_r",
    "conclusion": "delay_optimal mean_ratio corrected_r ratio_monotonic final_size",
    "conflict": "window population bounds gamma_bounds draws ratio_run sir_values euler_listing root_finder "
    "population time_axis step_label same_example population",
    "slip": "sir_mean_s initial_infected threshold_below equation_7 positive_start conservation jacobian",
    "solver": "delay_mean_s",
    "wording": "circular limit_cycle",
}


@pytest.mark.parametrize("study", CHECKS)
def test_check_values(value, study):
    found = {text: f"{value(study, text):.{len(digits.partition('.')[2])}f}" for text, digits in CHECKS[study].items()}
    assert found == CHECKS[study]


def test_new_york_at_the_rounded_rate():
    import kermack

    project, expected = Project(ROOT), {"open": [7994638, 7998568], "shelter": [2752367, 3272284]}
    for name, entry in project.study("nyc_shelter").spec.simulations.items():
        run = kermack.simulate(project.model("sird", entry), [50, 100], {"beta": 0.618})
        assert name not in expected or run["cases"].round().tolist() == expected.pop(name)
    assert not expected


def test_verdicts(folder):
    claims = pd.read_csv(folder / "results/claims.csv")
    assert list(claims) == [
        "study",
        "id",
        "statement",
        "published",
        "recomputed",
        "verdict",
        "note",
        "difference",
        "listing",
    ]
    differing = claims[claims["verdict"] == "differs"].fillna("")
    assert differing.groupby("difference")["id"].agg(" ".join).to_dict() == DIFFER
    assert differing["note"].str.contains("not known").sum() == 3
    assert claims.loc[claims["verdict"] == "not_checkable", "id"].tolist() == ["influenza", "parameters", "confirmed"]


def test_the_sources_figures_are_all_there(folder):
    numbered = {"china_delay": [f"2_{n}" for n in range(7, 12)], "textbook": [f"2_{n}" for n in range(1, 7)]}
    numbered |= {"sir_rescaled": range(1, 10), "wuhan_seir": ["4_1", "4_2", "4_3"]}
    for study, numbers in numbered.items():
        for path in (
            folder / f"results/{study}/figures/fig_{n}.{suffix}" for n in numbers for suffix in ("svg", "png", "csv")
        ):
            assert path.stat().st_size > 500


def test_no_sweep_has_failed_points(folder):
    assert all(load(path, path).values["failed"] == 0 for path in folder.glob("results/*/sweeps/*.json"))


def test_the_report_has_every_figure_table_and_claim(folder):
    page, project = (folder / "results/report.html").read_text(encoding="utf-8"), Project(folder)
    declared = [
        f"{study}-{section}-{name}"
        for study in project.study_names
        for section in ("figures", "tables", "claims")
        for name in getattr(project.study(study).spec, section)
    ]
    anchors = re.findall(r' id="([^"]+)"', page)
    assert len(declared) > 150 and set(declared) <= set(anchors) and len(anchors) == len(set(anchors))
    assert len(page.encode()) < 15e6 and "{{" not in page and str(folder) not in page


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext, from Poppler")
def test_the_pdf_has_the_same_figures_and_tables(folder):
    text = subprocess.run(
        ["pdftotext", folder / "results/report.pdf", "-"], capture_output=True, text=True, check=True
    ).stdout
    labels = re.findall(
        r"<figcaption><b>(\w+)\s([A-F]\d+\.)</b>", (folder / "results/report.html").read_text(encoding="utf-8")
    )
    assert len(labels) > 60 and all(re.search(rf"{word}\s{re.escape(number)}\s", text) for word, number in labels)


@needs_chromium
@pytest.mark.parametrize("width", [360, 1280])
def test_the_page_works_in_a_browser(folder, tmp_path, width):
    found = browse(folder / "results/report.html", tmp_path, width)
    assert found.pop("smallest_text") >= 9 and found.pop("enlarged") > 1.3
    assert found == {
        "images": len(list(folder.glob("results/*/figures/*.svg"))),
        "broken": 0,
        "dangling": [],
        "requests": [],
        "overflow": 0,
        "navigation_stays": True,
        "sliders_move": [True] * 4,
        "filtered": {"": 83, "conflict": 14, "solver": 1},
        "searched": 1,
    }


@needs_chromium
def test_the_page_reads_without_scripts(folder, tmp_path):
    found = browse(folder / "results/report.html", tmp_path, 360, scripts=False)
    assert found["sliders_move"] == [False] * 4 and found["filtered"] == {"": 83, "conflict": 14, "solver": 1}
    assert found["broken"] == found["overflow"] == 0 and found["enlarged"] > 1.3


def test_a_second_run_does_nothing(folder):
    targets = [
        *Project(folder).study_names,
        *[
            "all",
            "data",
            "simulations",
            "sweeps",
            "fits",
            "equilibria",
            "analyses",
            "figures",
            "tables",
            "claims",
            "report",
        ],
    ]
    done = command("run", *targets, folder=folder)
    assert "Nothing to be done" in done.stdout + done.stderr


def test_one_core_gives_the_same_bytes(folder, tmp_path):
    command("init", "--builtin", tmp_path)
    command("run", "--cores", 1, folder=tmp_path)
    first, second = results_of(folder), results_of(tmp_path)
    assert first.keys() == second.keys() and [name for name in first if first[name] != second[name]] == []


def test_every_result_that_is_a_word_can_be_claimed(folder):
    """The check before the build goes by a result's name, and must not take a word for a number."""

    def words(value, name):
        if isinstance(value, dict | list):
            for key, inner in value.items() if isinstance(value, dict) else enumerate(value, 1):
                yield from words(inner, f"{name}.{key}") if re.fullmatch(r"\w+", str(key)) else ()
        elif isinstance(value, str | bool):
            yield name, value if isinstance(value, str) else "yes"

    found = [
        pair
        for path in folder.glob("results/*/*/[!.]*.json")
        for pair in words(json.loads(path.read_text())["values"], "entry")
    ]
    assert len(found) > 1000
    for name, word in found:
        check_published(word, name)
