"""The example of published models meets check values that were computed independently of kermack."""

import numpy as np
import pytest
import yaml
from support import ROOT, SHARED, needs_shared

import kermack
from benchmarks.posteriors import SCHOOL

MODELS = ROOT / "examples" / "papers" / "config" / "models"
DATA = ROOT / "examples" / "papers" / "data"


def test_each_model_file_is_short():
    assert [len(path.read_text().splitlines()) < 40 for path in MODELS.glob("*.yaml")] == [True] * 8


def test_the_longest_period_between_pulses_that_eradicates():
    def growth(period):
        """Of a rare infection, over a period once S has settled."""
        values = {"T": period, "S": 0.02, "I": 1e-20}
        cube = kermack.simulate_batch(MODELS / "pulse_vaccination.yaml", [30 * period, 31 * period], values, rtol=1e-9)
        return np.diff(np.log(cube[0, :, 1]))[0]

    assert growth(1.956935) < 0 < growth(1.956945)


def test_distancing_is_switched_on_and_off():
    events = kermack.simulate(MODELS / "distancing.yaml", [1000]).attrs["events"]
    switches = sorted([*events["start"]["times"], *events["stop"]["times"]])
    dop853 = [68.760026, 197.793484, 221.353772, 321.927939, 899.827641]  # SciPy's, at rtol 1e-13
    assert [*switches[:4], switches[15]] == pytest.approx(dop853, abs=1e-5)


@pytest.mark.filterwarnings("ignore::kermack.KermackWarning")
@pytest.mark.parametrize(("country", "r0"), [("Guinea", 1.507), ("Sierra Leone", 2.534), ("Liberia", 1.586)])
def test_ebola(country, r0):
    start = {"origin": "2013-12-02"} if country == "Guinea" else {"lead": (1, 150)}
    bounds = {"beta0": (0.1, 1), "f": (0.1, 1)} | ({} if country == "Liberia" else {"k": (0, 0.05)})
    options = {"region": country, "observe": {"C": "confirmed", "D": "deaths"}, "loss": "poisson", "intervals": False}
    found = kermack.fit(MODELS / "ebola.yaml", DATA / "ebola.csv", estimate=bounds, budget=6000, **options | start)
    assert found.parameters["beta0"] * 5.61 == pytest.approx(r0, abs=1e-3) and found.errors == "accumulated"


def test_the_boarding_school_agrees_with_stan():
    found = kermack.fit(MODELS / "school.yaml", DATA / "school.csv", **SCHOOL).posterior
    stan = {"beta": (1.735, 1.634, 1.841), "gamma": (0.542, 0.460, 0.638), "overdispersion": (0.136, 0.046, 0.318)}
    for name, wanted in stan.items():
        assert [found[name][key] for key in ("mean", "low", "high")] == pytest.approx(wanted, abs=0.012)


def test_sidarthe_has_the_reproduction_number_of_each_phase():
    run = kermack.simulate(MODELS / "sidarthe.yaml", until=40, every=1, reproduction=True).table
    found = (run["R_eff"] / run["S"])[[0, 5, 13, 23, 29, 39]]
    assert list(found) == pytest.approx([2.382, 1.658, 1.802, 1.602, 0.987, 0.847], abs=5e-4)


@needs_shared
def test_sidarthe_follows_the_deposited_file():
    """Given that file's rounded rates, and so with our own equations and days."""
    deposited, times = kermack.load_model(SHARED / "biomodels" / "BIOMD0000000955.xml"), np.arange(0.5, 50)
    theirs, ours = kermack.simulate(deposited, [0, *times]), yaml.safe_load((MODELS / "sidarthe.yaml").read_text())
    rates = {name: value for name, value in deposited.parameters.items() if name in ours["parameters"]}
    assert rates == pytest.approx({name: ours["parameters"][name] for name in rates}, abs=5.1e-4) and len(rates) == 16
    for event in ours["events"]:
        rounded = {name: theirs.at[event["at"] + 0.5, name] for name in event["set"]}
        assert rounded == pytest.approx(event["set"], abs=5.1e-4)
        event["set"] = rounded
    start = dict(zip("SIDARTHE", theirs.iloc[0], strict=False))
    assert kermack.simulate(ours, times, rates | start).to_numpy() == pytest.approx(theirs.iloc[1:, :8], rel=1e-8)
