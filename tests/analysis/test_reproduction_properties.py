"""Generated models against closed forms and the stability threshold. KERMACK_CASES sets how many."""

import os

import numpy as np
import pytest
from epidemics import generate
from support import model_from

from kermack.analysis.reproduction import NextGeneration
from kermack.models.evaluate import evaluate
from kermack.models.printing import to_text

CASES = int(os.environ.get("KERMACK_CASES", "30"))
FORMS = ("flows", "reversed", "equations", "expanded", "collected", "factored")


def can_invade(model, values, state):
    """Whether the characteristic function has a positive real root, by differences of the equations as written."""
    scope = values | dict(zip(model.states, state, strict=True))
    scope |= {to_text(term): scope[term.name] for term in model.delays}
    n, nudge = len(model.infected), 1e-20j
    reads = [(name, name, 0.0) for name in model.infected]
    reads += [(to_text(d), d.name, evaluate(d.args[0], values)) for d in model.delays if d.name in model.infected]
    s = np.geomspace(1e-6, 50, 400)
    matrices = s[:, None, None] * np.eye(n)
    for text, name, lag in reads:
        column = [evaluate(model.equations[row], scope | {text: nudge}).imag / nudge.imag for row in model.infected]
        matrices[:, :, model.infected.index(name)] -= np.exp(-s * lag)[:, None] * column
    return bool((np.linalg.eigvals(matrices).real < 0).any())


@pytest.mark.parametrize("seed", range(CASES))
def test_every_way_of_writing_a_model_gives_its_r0(seed):
    epidemic = generate(seed)
    for form in FORMS:
        model = model_from(text := epidemic.text(form))
        generations, values = NextGeneration(model), model.resolve({})
        spread = generations.assess(values)
        assert spread.r0 == pytest.approx(epidemic.r0, rel=1e-7), (spread.notes, form, text)
        assert generations.basic(values) == pytest.approx(epidemic.r0, rel=1e-7)
    if abs(epidemic.r0 - 1) > 0.01:
        assert can_invade(model, values, spread.state) == (epidemic.r0 > 1)
