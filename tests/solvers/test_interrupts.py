"""An interrupt ends runs that would take hours. They are in a process of their own, which a timeout can end."""

import os
import signal
import subprocess
import sys

import pytest
from support import ROOT

from kermack.solvers.compiled import compiler
from kermack.solvers.compiled.routines import SIMULATE

SCRIPT = """
import signal, threading
import numpy as np
from support import model_from
from kermack.solvers import stochastic
from kermack.solvers.batch import solve_batch
from kermack.solvers.settings import Request

stochastic.MAX_STEPS = 1 << 60
swing = model_from("states: {x: 1, v: 0}\\nparameters: {k: 1}\\nequations: {x: v, v: -k * x}")
never = model_from("states: {x: 1}\\nparameters: {k: 1}\\nequations: {x: step(sin(k * t) - 1.5)}")
churn = model_from("states: {A: 50, B: 50}\\nflows: [{from: A, to: B, rate: A}, {from: B, to: A, rate: B}]")

def batch(model, sets, threads):
    values = model.resolve({"k": np.ones(sets)})
    return lambda end: solve_batch(model, values, np.array([end]), Request(end, 1e-9, max_steps=1 << 60), threads)

def paths(end):
    return stochastic.simulate_stochastic(churn, churn.resolve({}), np.ones(64), np.array([end]), "exact", 1, 2)

signal.signal(signal.SIGALRM, signal.default_int_handler)
for run in (batch(swing, 1, 1), batch(swing, 64, 2), batch(never, 1, 1), paths):
    before = run(1.0).values
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.1)
        run(1e11)
    except KeyboardInterrupt:
        print(threading.active_count(), np.array_equal(run(1.0).values, before))
"""


def test_an_interrupt_ends_the_kernels_and_the_next_call_works():
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], cwd=ROOT / "tests", capture_output=True, text=True, timeout=300
    )
    assert done.stdout.splitlines() == ["1 True"] * 4, done.stderr


def test_an_interrupt_kills_a_long_compile(monkeypatch):
    children, start = [], subprocess.Popen

    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: children.append(start(*a, **k)) or children[0])
    monkeypatch.setattr(compiler.time, "sleep", interrupt)
    with pytest.raises(KeyboardInterrupt):
        compiler.object_code(SIMULATE)
    assert children[0].returncode == -signal.SIGKILL
    with pytest.raises(ProcessLookupError):
        os.kill(children[0].pid, 0)
