"""What a report prints and draws is what the runs and the data have."""

import json
import subprocess

import pandas as pd
import pytest
from support import built_project

pytestmark = [pytest.mark.opt_in, pytest.mark.xdist_group("true reports")]
FILES = {
    "config/config.yaml": "bibliography: works.bib\nfigure_formats: [svg]\n",
    "works.bib": "@book{one, author = {Ross, R.}, title = {Malaria}, year = 1911}",
    "config/models/decay.yaml": "states: {C: 16}\nparameters: {k1: log(2), k_1: 0}\nequations: {C: (k_1 - k1) * C}\n",
    "hours.csv": "hours,level\n1,8\n2,4\n3,2\n4,1\n",
    "days.csv": "date,level\n2024-01-03,4\n2024-01-04,2\n2024-01-05,1\n",
    "s.md": "As @one [p. 3] has it, $e^{{ run.C_final / 2 }}$ and ${{ 0 - run.C_final }}^2$.\n\n"
    "$1/{{ run.C_final / 1e7 }}$\n\n"
    "\\begin{align} a &= b \\tag{7} \\\\ c &= d \\tag*{B9} \\end{align}\n",
    "config/studies/s.yaml": """
title: S
prose: s.md
datasets: {plain: {files: hours.csv}, placed: {files: hours.csv, origin: 0}, dated: {files: days.csv}}
simulations:
  run: {model: decay, until: 4}
  high: {model: decay, set: {C: 20}, until: 4}
  weekly: {model: decay, set: {k1: by_week.parameters.k1, C: 2}, until: 0.5, every: 1/7}
  shifted: {model: decay, set: {k1: from_two.parameters.k1, C: 4}, until: 3}
  refit: {model: decay, set: {k1: late.parameters.k1}, until: 4}
sweeps: {starts: {model: decay, vary: {C: [1, 2]}, until: 1}}
fits:
  best: {model: decay, data: placed, observe: {C: level}, estimate: {k1: [0.1, 2]}, set: {C: 16}}
  late: {model: decay, data: dated, observe: {C: level}, estimate: {k1: [0.1, 2]}, origin: 2024-01-01}
  by_week: {model: decay, data: dated, observe: {C: level}, estimate: {k1: [1, 9]}, set: {C: 2}, start: 2024-01-04,
    time_unit: weeks}
  from_two: {model: decay, data: placed, observe: {C: level}, estimate: {k1: [0.1, 2]}, set: {C: 4}, start: 2,
    origin: 2}
figures:
  weeks: {kind: time_series, of: [refit, weekly], beside: {Data: dated.level}, caption: W.}
  numbers: {kind: time_series, of: shifted, beside: {Data: placed.level}, caption: N.}
  off: {kind: time_series, of: run, beside: {Data: plain.level}, caption: Off.}
  true: {kind: time_series, of: run, beside: {Data: placed.level}, caption: On.}
  dates: {kind: time_series, of: refit, beside: {Data: dated.level}, dates: true, x_label: Sampling day, caption: D.}
claims:
  off: {statement: It is 4., published: 4, value: "at(plain.level, 2)"}
  true: {statement: It is 4., published: 4, value: "at(placed.level, 2)"}
  noted: {statement: It is 9., published: 9, value: run.C_final, note: See Table 3.}
""",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return built_project(tmp_path_factory.mktemp("true"), FILES)


def test_a_datasets_time_zero_is_said_or_set(folder):
    claims = pd.read_csv(folder / "results/claims.csv", dtype=str).set_index("id")
    assert "count from its first row, at 1" in claims.at["off", "note"] and claims.at["true", "verdict"] == "reproduced"
    assert claims.at["noted", "note"] == "No cause has been tested. See Table 3."
    said = (folder / "said").read_text()
    assert "s/off: The times of plain count" in said and "The times of placed" not in said
    best = json.loads((folder / "results/s/fits/best.json").read_text())["values"]
    assert best["parameters"]["k1"] == pytest.approx(0.693147, abs=1e-6)


@pytest.mark.parametrize("name", ["true", "dates"])
def test_exact_data_lie_on_the_run(folder, name):
    drawn = pd.read_csv(folder / f"results/s/figures/{name}.csv")
    line, points = (drawn[drawn["layer"] == kind].set_index("x")["y"] for kind in ("line", "points"))
    assert line[points.index].tolist() == pytest.approx(points.tolist(), rel=1e-6)
    assert (b"Sampling day" in (folder / f"results/s/figures/{name}.svg").read_bytes()) == (name == "dates")


def test_each_run_stands_where_its_fit_does(folder):
    weeks, numbers = (pd.read_csv(folder / f"results/s/figures/{name}.csv") for name in ("weeks", "numbers"))
    assert weeks["y"].to_numpy() == pytest.approx(2 ** (4 - weeks["x"]), rel=1e-6)
    assert weeks[weeks["series"] == "weekly"]["date"].iloc[0].startswith("2024-01-04")
    assert numbers["y"].to_numpy() == pytest.approx(2 ** (4 - numbers["x"]), rel=1e-6)


def test_no_value_or_symbol_changes_silently(folder):
    page = (folder / "results/report.html").read_text()
    assert "<msup><mi>e</mi><mrow><mn>0.5000</mn></mrow></msup>" in page and "(7)" in page and "B9" in page
    pdf = subprocess.run(["pdftotext", folder / "results/report.pdf", "-"], capture_output=True, text=True, check=True)
    words = " ".join(pdf.stdout.split())
    assert "starts at 16, 20, 2, 4 or varied" in words and "Held at" in words and "Ross (1911, p. 3)" in words
    assert "(−1.000)2" in words.replace(" ", "") and "1/(1.000" in words.replace(" ", "")
    assert "k1 and k_1 are both printed as k₁" in (folder / "said").read_text()
