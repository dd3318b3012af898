import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import CHINA, ROOT

import kermack

FIT = ("fit", "delay_sir", CHINA, "--days", 61, "--observe", "N*I=active")
ESTIMATE = ("--estimate", "beta=1.5:2.3", "--estimate", "gamma=0.03:0.08")


def frame(output):
    return pd.read_csv(io.StringIO(output.out))


def test_simulate_prints_full_precision(run):
    table = frame(run("simulate", "delay_sir", "--until", 1, "--every", 0.1, "--set", "beta=7/4", "--set", "I=0.01"))
    assert table["t"].tolist() == [n / 10 for n in range(11)]
    assert table.set_index("t").equals(
        kermack.simulate(kermack.load_model("delay_sir"), table["t"], {"beta": 1.75, "I": 0.01})
    )


def test_simulate_by_euler(run):
    assert frame(run("simulate", "growth", "--until", 1, "--method", "euler", "--step", 0.1))["y"].iloc[
        -1
    ] == pytest.approx(1.1**10)


def test_effective_reproduction_number(run):
    table = frame(run("simulate", "seir", "--until", 300, "--reproduction"))
    np.testing.assert_allclose(table["R_eff"], 2.6 * table["S"] / table[list("SEIR")].sum(axis=1))


def test_clean_guards_text_and_reads_its_own_output(run):
    Path("in.csv").write_text("date,country,confirmed\n2020-03-01,=1+1,5\n")
    first = run("clean", "in.csv").out
    assert first == "date,region,confirmed,deaths,recovered,active,removed\n2020-03-01,'=1+1,5,,,,\n"
    Path("out.csv").write_text(first)
    assert run("clean", "out.csv", "--region", "=1+1").out == first


def test_fit(run):
    output = run(*FIT, *ESTIMATE, "--json")
    values = json.loads(output.out)
    assert values["rmse"] / 830 == pytest.approx(4.479, abs=5e-4) and "autocorrelated" in output.err
    assert all(low < values["parameters"][name] < high for name, (low, high) in values["intervals"].items())


def test_fit_takes_time_zero_from_the_first_row_used(run):
    Path("decay.yaml").write_text("states: {x: 1}\nparameters: {k: 1}\nequations: {x: -k * x}")
    Path("d.csv").write_text("year,mass\n" + "".join(f"{1990 + t},{8 * 0.5**t}\n" for t in (0, 1, 2, 3.5, 6, 7)))
    output = run(
        "fit",
        "decay.yaml",
        "d.csv",
        "--observe",
        "x=Mass",
        "--estimate",
        "k=0:5",
        "--estimate",
        "x=0:20",
        "--start",
        1991,
        "--json",
    )
    assert json.loads(output.out)["parameters"] == pytest.approx({"k": np.log(2), "x": 4})


def test_equilibria(run):
    values = json.loads(run("equilibria", "delay_sir", "--json", "--at", "S=0", "--at", "I=0").out)
    assert values["r0"] == pytest.approx(34.69, abs=0.005)
    assert values["equilibria"][0]["eigenvalues"][0] == pytest.approx([0.17991, 0], abs=5e-6)
    assert values["at"]["given"]["growth_rate"] == pytest.approx(-0.07148, abs=5e-6)
    assert "= k4/k3" in run("equilibria", "lotka_volterra").out


def test_sweep(run):
    table = frame(
        run(
            "sweep",
            "sir",
            "--vary",
            "beta=0.2:0.4:3",
            "--scenario",
            "a:I=1",
            "--scenario",
            "b:I=9,gamma=0.2",
            "--until",
            160,
        )
    )
    assert table[["scenario", "beta", "gamma"]].to_numpy()[[0, 5]].tolist() == [
        ["a", 0.2, 0.1],
        ["b", 0.4, 0.2],
    ]
    assert table.loc[0, ["I_peak", "I_peak_time", "R_final"]].tolist() == pytest.approx(
        [153.93, 67.57, 794.20], abs=0.005
    )


@pytest.mark.parametrize(
    "arguments",
    [
        ("simulate", "lorenz", "--until", 1),
        ("clean", CHINA),
        (*FIT, *ESTIMATE, "--bootstrap", 5, "--budget", 300, "--backtest"),
        ("equilibria", "sirs"),
        ("sweep", "sir", "--vary", "beta=0.2:0.4:3", "--until", 9),
        ("sweep", "sir", "--vary", "beta=0.2:0.4:3", "--vary", "I=1:100:3:log", "--until", 9),
        ("sweep", "sir", "--scenario", "a:I=1", "--scenario", "b:I=2", "--until", 9),
        (
            "stability",
            "sirs",
            "--vary",
            "beta=0.05:0.4:3",
            "--vary",
            "gamma=0.1:0.2:2",
            "--at",
            "I=0",
            "--at",
            "S=N",
        ),
        ("ensemble", "sird", "--size", "N", "--until", 9, "--runs", 20, "--draw", "beta=normal(0.6, 0.01)"),
        (
            "sensitivity",
            "sir",
            "--until",
            9,
            "--outcome",
            "I_peak",
            "--samples",
            64,
            "--draw",
            "beta=uniform(1,2)",
            "--draw",
            "I=uniform(1,2)",
        ),
    ],
    ids=lambda arguments: arguments[0],
)
def test_json_table_and_plot_together(run, arguments):
    assert isinstance(json.loads(run(*arguments, "--json", "-o", "t.csv", "--plot", "p.svg").out), dict)
    assert len(pd.read_csv("t.csv")) >= 2 and Path("p.svg").read_text().count("<path") > 10


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("simulate", "sirr", "--until", 1), "Did you mean"),
        (("simulate", "sir", "--until", 1, "--set", "bta=1"), "Did you mean 'beta'"),
        (("simulate", "sir", "--until", 1, "--set", "beta=9**9**9**9"), "too large"),
        (("simulate", "sir", "--until", 1, "--set", "beta"), "NAME=VALUE"),
        (("simulate", "sir", "--until", -1), "above zero"),
        (("simulate", "sir", "--until", 1e9, "--every", 1e-3), "limit"),
        (("simulate", "sir", "--until", 1, "--method", "rk4"), "needs a step"),
        (("simulate", "delay_sir", "--until", 1, "--set", "d1=-1"), "zero or more"),
        (("sweep", "sir", "--until", 1, "--vary", "beta=0:1:100000", "--vary", "gamma=0:1:100000"), "limit"),
        (("sweep", "sir", "--until", 1, "--vary", "beta=0:1"), "LOW:HIGH:COUNT"),
        (("clean", "absent.csv"), "absent.csv: no such file"),
        ((*FIT, "--estimate", "beta=2:1"), "reversed"),
        ((*FIT, *ESTIMATE, "--start", "2021-01-01"), "the data run from 2020-01-22 to 2020-03-31"),
        ((*FIT, *ESTIMATE, "--observe", "R=actve"), "Did you mean 'active'"),
        (("fit", "sir", "gaps.csv", "--observe", "I=y", *ESTIMATE), "all values of 'y' are missing"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_mistakes_exit_with_two_and_write_nothing(run, arguments, message):
    Path("gaps.csv").write_text("t,x,y\n0,1,\n1,2,\n2,3,NA\n")
    output = run(*arguments, "-o", "out.csv", expect=2)
    assert message in output.err and not output.out and [path.name for path in Path().iterdir()] == ["gaps.csv"]


def test_nothing_of_the_user_is_overwritten(run):
    run("init", "project")
    Path("project/README.md").write_text("mine")
    assert "overwrites nothing" in run("init", "project", expect=2).err
    assert "one of the inputs" in run("clean", "project/data/cases.csv", "-o", "project/data/cases.csv", expect=2).err
    assert Path("project/README.md").read_text() == "mine"


@pytest.mark.parametrize("name", ["model", "study", "config"])
def test_the_committed_schemas_are_current(run, name):
    assert run("schema", name).out == (ROOT / f"config/schemas/{name}.schema.json").read_text(encoding="utf-8")


def test_help_imports_no_heavy_library():
    script = "import sys, kermack.cli.app; print(*{'numpy', 'pandas', 'pydantic', 'sympy'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "\n"
