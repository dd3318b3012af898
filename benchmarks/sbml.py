"""Are SBML files solved rightly? The SBML Test Suite has its answers, and libRoadRunner solves BioModels' files."""

import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import kermack
from benchmarks.measure import ROOT, Row
from kermack.models.sbml.library import library

SUITE, BIOMODELS = (ROOT.parent / "shared" / "data" / name for name in ("sbml", "biomodels"))
DAYS = np.arange(0.0, 201.0)


def cases() -> pd.Series:
    """Whether each is in scope."""
    return pd.read_csv(SUITE / "index.tsv", sep="\t", dtype=str, index_col="case")["in_scope"] == "yes"


def verdict(case: str) -> str:
    """'passes', or else 'refused' or 'wrong' with the cause."""
    folder = SUITE / case
    lines = (line.partition(":") for line in (folder / f"{case}-settings.txt").read_text().splitlines())
    settings = {key: text.replace(",", " ").split() for key, _, text in lines}
    path, expected = next(folder.glob("*.xml")), pd.read_csv(folder / f"{case}-results.csv").to_numpy(dtype=float)
    times = np.linspace(0, float(settings["duration"][0]), int(settings["steps"][0]) + 1)
    try:
        with warnings.catch_warnings(action="ignore"):
            model = kermack.load_model(path)
            found = model.parameters | dict(kermack.simulate(model, times))
    except kermack.KermackError as error:
        return f"refused: {error}"
    document = library().readSBMLFromFile(str(path))
    for name, wanted in zip(settings["variables"], expected.T[1:], strict=True):
        if name not in found:
            return f"wrong: {name} is missing"
        own, species = np.broadcast_to(found[name], times.shape), document.getModel().getSpecies(name)
        if species and species.getCompartment() in found:
            is_amount, size = species.getHasOnlySubstanceUnits(), np.asarray(found[species.getCompartment()])
            own = own * size ** ((name in settings["amount"]) - is_amount)
        close = np.isclose(own, wanted, float(settings["relative"][0]), float(settings["absolute"][0]), equal_nan=True)
        if not close.all():
            row = close.argmin()
            return f"wrong: {name} is {own[row]:g}, not {wanted[row]:g}, at t = {times[row]:g}"
    return "passes"


def suite() -> Iterator[Row]:
    in_scope = cases()
    with ProcessPoolExecutor() as pool:
        verdicts = pd.Series(list(pool.map(verdict, in_scope.index, chunksize=8)), in_scope.index)
    wrong = verdicts.str.startswith("wrong")
    for case, words in verdicts[wrong | (in_scope & (verdicts != "passes"))].items():
        print(case, words, file=sys.stderr)
    passed = verdicts == "passes"
    yield Row(
        f"SBML Test Suite: {passed[in_scope].sum()} of {in_scope.sum()} in scope",
        100 * passed[in_scope].mean(),
        "%",
        least=98,
    )
    yield Row(f"Of {(~in_scope).sum()} out of scope, refused", (~passed & ~wrong & ~in_scope).sum())
    yield Row("Wrong, in scope or out", wrong.sum(), most=0)


def in_roadrunner(path: Path, times: np.ndarray, columns: list[str]) -> pd.DataFrame:
    """Each as the value of its symbol."""
    import roadrunner

    runner, document = roadrunner.RoadRunner(str(path)), library().readSBMLFromFile(str(path))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-12, 1e-20
    runner.integrator.maximum_num_steps = 1_000_000
    species = {own.getId() for own in document.getModel().getListOfSpecies() if not own.getHasOnlySubstanceUnits()}
    selections = [f"[{name}]" if name in species else name for name in columns]
    return pd.DataFrame(np.array(runner.simulate(times=list(times), selections=selections)), times, columns)


def gap(ours: pd.DataFrame, theirs: pd.DataFrame) -> float:
    """The largest, as a share of a series' peak."""
    assert (ours.isna().to_numpy() == theirs.isna().to_numpy()).all()
    return float((np.abs(ours.to_numpy() - theirs) / theirs.abs().max().clip(1e-300)).max().max())


def deposited_gap(path: Path) -> float:
    with warnings.catch_warnings(action="ignore"):
        ours = kermack.simulate(path, DAYS)
    return gap(ours, in_roadrunner(path, DAYS, list(ours)))


def biomodels() -> Iterator[Row]:
    gaps = {path.stem: deposited_gap(path) for path in sorted(BIOMODELS.glob("*.xml"))}
    worst = max(gaps, key=gaps.__getitem__)
    yield Row(f"{len(gaps)} of BioModels against libRoadRunner: the largest gap ({worst})", gaps[worst], most=1e-6)
