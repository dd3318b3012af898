"""A sweep's attractor against closed forms and an independent solver."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from support import ROOT

import kermack
from kermack import KermackError, KermackWarning
from kermack.study.context import Context
from kermack.study.result import save
from kermack.study.spec.computed import Sweep
from kermack.study.steps.sweep import sweep

pytestmark = pytest.mark.filterwarnings("ignore::kermack.KermackWarning")
HOPF = {
    "states": {"x": 0.5, "y": 0},
    "parameters": {"r": 1},
    "equations": {"x": "(r - x^2 - y^2) * x - y", "y": "(r - x^2 - y^2) * y + x"},
}


def test_measles_is_biennial():
    measles = ROOT / "examples/papers/config/models/measles.yaml"
    table = kermack.sweep(measles, until=100, settle=90, vary={"mean_beta": [1250]}, attractor="I", period=1).table
    assert table["attractor_time"].tolist() == [99, 100] and table["cycle"].tolist() == [2, 2]
    assert table["attractor"].tolist() == pytest.approx([2.0528e-4, 9.780e-5], rel=1e-4)


def test_a_cycle_gives_its_peak_and_a_steady_state_its_value():
    result = kermack.sweep(HOPF, until=200, vary={"r": [-1, -0.2, 0.25, 4]}, attractor="3 + x + y")
    assert result["attractor"].tolist() == pytest.approx([3, 3, 3 + np.sqrt(0.5), 3 + np.sqrt(8)], rel=1e-8)
    assert result["cycle"].tolist() == [0, 0, 1, 1] and not result.drifting


def test_a_slow_transient_is_said():
    with pytest.warns(KermackWarning, match="1 of 2 points were still drifting"):
        table = kermack.sweep(HOPF, until=200, vary={"r": [-0.01, 1]}, attractor="x").table
    assert table["cycle"].isna().tolist() == [True, False]


def test_chaotic_peaks_are_those_of_another_solver():
    def rates(_, s):
        return [10 * (s[1] - s[0]), s[0] * (28 - s[2]) - s[1], s[0] * s[1] - 8 / 3 * s[2]]

    def peak(t, s):
        return rates(t, s)[2]

    peak.direction = -1
    other = solve_ivp(rates, (0, 20), [0, 1, 2], "DOP853", events=peak, rtol=1e-13, atol=1e-13)
    late = other.t_events[0] > 12
    table = kermack.sweep("lorenz", until=20, settle=12, vary={"rho": [28]}, attractor="z", rtol=1e-13).table
    assert table["attractor"].tolist() == pytest.approx(other.y_events[0][late, 2], rel=1e-7)
    assert table["attractor_time"].tolist() == pytest.approx(other.t_events[0][late], abs=1e-5)


def test_parts_and_the_command_give_the_same_rows(run, tmp_path):
    keys = {"until": "30", "vary": {"rho": {"from": "1", "to": "160", "count": 5}}, "attractor": "z"}
    entry, files = Sweep.model_validate(keys | {"model": "lorenz", "points_per_job": 2}), []
    for part in (0, 1, 2, None):
        outputs = [tmp_path / f"{part}.json", tmp_path / f"{part}.csv"]
        result = sweep(entry, Context(inputs=files * (part is None), outputs=outputs, part=part))
        save(result, *outputs, "")
        files = [*files, *outputs]
    line = ["lorenz", "--until", "30", "--vary", "rho=1:160:5", "--attractor", "z", "--json", "--plot", "z.svg"]
    printed = json.loads(run("sweep", *line, "-o", "whole.csv").out)
    assert Path("whole.csv").read_text() == files[-1].read_text() and Path("z.svg").stat().st_size
    assert printed.pop("table") == kermack.sweep("lorenz", **keys).to_dict()["table"] and printed == result.values
    assert pd.read_csv(files[-1])["rho"].nunique() == 5


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"period": 1}, "Name its series"),
        ({"attractor": "x", "settle": 10}, "below 'until'"),
        ({"attractor": "x", "period": 8}, "fewer than two samples"),
        ({"attractor": "w"}, "unknown"),
    ],
)
def test_refusals_give_the_cause(options, words):
    with pytest.raises(KermackError, match=words):
        kermack.sweep(HOPF, until=10, vary={"r": [1]}, **options)
