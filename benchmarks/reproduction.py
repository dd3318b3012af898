"""What R0 adds to a fit, and `kermack equilibria` on 400 states."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import yaml

from benchmarks.measure import Row, kermack, median_row, python

REPEATS = 3
# Times the two functions through which a fit reaches R0, and their import, within one run of the command.
_TIMED_FIT = """
import atexit, sys, time
start = time.perf_counter()
import kermack.fitting.fit
before = time.perf_counter()
from kermack.analysis.reproduction import NextGeneration
spent = [time.perf_counter() - before]

def timed(method):
    def call(*arguments):
        before = time.perf_counter()
        result = method(*arguments)
        spent.append(time.perf_counter() - before)
        return result
    return call

for name in ("__init__", "basic", "assess"):
    setattr(NextGeneration, name, timed(getattr(NextGeneration, name)))
atexit.register(lambda: open("share", "w").write(str(sum(spent) / (time.perf_counter() - start))))
from kermack.cli import main
main()
"""


def age_groups(count: int, reach: int, births: bool) -> str:
    """SEIR in ``count`` groups, each of which meets those within ``reach`` of it."""
    states, flows = {}, []
    for i in range(count):
        met = range(max(0, i - reach), min(count, i + reach + 1))
        force = " + ".join(f"{(1 + (i * j) % 7 / 7) / len(met):.4g}*I{j}" for j in met)
        states |= {f"S{i}": 1000, f"E{i}": 0, f"I{i}": 5 * (i == 0), f"R{i}": 0}
        flows += [
            {"from": f"S{i}", "to": f"E{i}", "rate": f"beta*S{i}*({force})/1000"},
            {"from": f"E{i}", "to": f"I{i}", "rate": f"sigma*E{i}"},
            {"from": f"I{i}", "to": f"R{i}", "rate": f"gamma*I{i}"},
        ]
        if births:
            flows.append({"to": f"S{i}", "rate": "1000*mu"})
            flows += [{"from": f"{state}{i}", "rate": f"mu*{state}{i}"} for state in "SEIR"]
    parameters = {"beta": 0.4, "sigma": 0.3, "gamma": 0.2, "mu": 1e-4}
    infected = [state for state in states if state[0] in "EI"]
    return yaml.safe_dump({"states": states, "parameters": parameters, "flows": flows, "infected": infected})


def reproduction() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        large = {"neighbours": (1, False), "neighbours, births": (1, True), "all meet all, births": (100, True)}
        for name, (reach, births) in large.items():
            (folder / "model.yaml").write_text(age_groups(100, reach, births))
            runs = [kermack("equilibria", "model.yaml", folder=folder) for _ in range(REPEATS)]
            yield median_row(f"Equilibria of 400 states, {name}", [run[0] for run in runs], "s", most=30)
            yield median_row(
                f"Equilibria of 400 states, {name}: peak memory", [run[1] for run in runs], "MB", most=1000
            )
        (folder / "cases.csv").write_text("t,ill\n" + "".join(f"{t},{5 + t + t % 3}\n" for t in range(20)))
        for count, births in ((1, False), (1, True), (100, False)):
            (folder / "model.yaml").write_text(age_groups(count, 1, births))
            shares = []
            for _ in range(1 + REPEATS):  # the first run compiles the model
                fit = ("fit", "model.yaml", "cases.csv", "--observe", "I0=ill", "--estimate", "beta=0.1:2")
                python("-c", _TIMED_FIT, *fit, folder=folder)
                shares.append(100 * float((folder / "share").read_text()))
            yield median_row(f"R0's share of a fit, {4 * count} states{', births' * births}", shares[1:], "%", most=20)
