"""The example of published models meets check values that were computed independently of kermack."""

import numpy as np
import pytest
from support import ROOT

import kermack

MODELS = ROOT / "examples" / "papers" / "config" / "models"


def test_each_model_file_is_short():
    assert [len(path.read_text().splitlines()) < 40 for path in MODELS.glob("*.yaml")] == [True] * 7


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
