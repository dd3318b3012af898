"""A built project's results, as the objects that the functions return."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from kermack.api import results
from kermack.build import own_rules, record
from kermack.build.launch import own_snakefile
from kermack.build.plan import Plan
from kermack.errors import KermackError, described, listing, unknown, warn
from kermack.study.context import Context
from kermack.study.paths import RESULTS
from kermack.study.project import Project
from kermack.study.result import Result, load, read_json, read_table
from kermack.study.spec.study import FOLDERS
from kermack.study.steps.claims import COLUMNS

_KINDS = {
    "simulations": results.Simulation,
    "sweeps": results.Sweep,
    "fits": results.Fit,
    "equilibria": results.Equilibria,
}
# What tells the analyses that have a command apart: a key of their values.
_ANALYSES = {
    "branches": results.Bifurcation,
    "stable_share": results.Stability,
    "runs": results.Ensemble,
    "outcome": results.Sensitivity,
}


class MissingKey(KermackError, KeyError):
    """Both, so that a mapping's ``get`` and ``in`` work."""

    __str__ = KermackError.__str__


class _ByName(Mapping[str, Any]):
    """Its items are opened on first use, and are attributes too."""

    _what: str

    def __init__(self, openers: Mapping[str, Callable[[], Any]]) -> None:
        self._openers, self._opened = openers, dict[str, Any]()

    def __getitem__(self, name: str) -> Any:
        if name not in self:
            raise MissingKey(str(unknown(self._what, str(name), self._openers)))
        if name not in self._opened:
            self._opened[name] = self._openers[name]()
        return self._opened[name]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self:
            raise AttributeError(name if name.startswith("_") else str(unknown(self._what, name, self._openers)))
        return self[name]

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._openers

    def __iter__(self) -> Iterator[str]:
        return iter(self._openers)

    def __len__(self) -> int:
        return len(self._openers)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]


class StudyResults(_ByName):
    """A study's entries by name. A dataset or a table is a DataFrame."""

    _what = "entry"

    def __init__(self, folder: Path, check: Callable[[str], None], project: Project | None) -> None:
        self._folder, self._check = folder, check
        self._paths = {
            path.stem: path for own in FOLDERS.values() for path in sorted((folder / own).glob("[!.]*.json"))
        }
        # A table may share its name with the entry that it shows.
        for path in sorted((folder / "tables").glob("[!.]*.csv")):
            self._paths[f"tables/{path.stem}" if path.stem in self._paths else path.stem] = path
        entries: dict[str, Any] = dict.fromkeys(self._paths)
        with suppress(KermackError, KeyError, OSError):  # only a few kinds of figure ask for an entry's own keys
            entries |= {
                name: own for name, (_, own) in (project.study(folder.name).spec.computed() if project else {}).items()
            }
        self._context = Context(project or Project(), entries=entries, fetch=self._load)
        super().__init__({name: lambda name=name: self._open(name) for name in self._paths})

    def _load(self, name: str) -> Result:
        path = self._paths[name]
        table = path.with_suffix(".npz" if path.parent.name == "functions" else ".csv")
        result = load(path, table)
        result.main = _table(table)  # now, so that a later build cannot part it from its values
        if "posterior" in result.extra:
            result.other("posterior")
        return result

    def _open(self, name: str) -> Any:
        path = self._paths[name]
        self._check(f"{self._folder.name}/{path.parent.name}/{path.stem}")
        if path.parent.name == "tables":
            return _table(path)
        result = self._context.result(name)
        if path.parent.name == "data":
            table = (
                result.table.assign(date=pd.to_datetime(result.table["date"]))
                if "date" in result.table
                else result.table.copy()
            )
            table.attrs["notes"] = result.other("quality").fillna("").to_dict("records")
            return table
        kinds = (kind for key, kind in _ANALYSES.items() if key in result.values and "model" in result.values)
        return (_KINDS.get(path.parent.name) or next(kinds, results.Analysis))(self._context, name)

    def __repr__(self) -> str:
        by_folder: dict[str, list[str]] = {}
        for name, path in self._paths.items():
            by_folder.setdefault(path.parent.name, []).append(name)
        lines = (f"  {folder}: {listing(names, 20)}" for folder, names in by_folder.items())
        return "\n".join([f"Results of the study {self._folder.name}", *lines])


def _table(path: Path) -> pd.DataFrame:
    try:
        return read_table(path)
    except Exception:  # each reader fails in its own way on a file that was cut short
        raise KermackError(f"{path} is missing or damaged. 'kermack run' builds it again.") from None


class ProjectResults(_ByName):
    """The studies by name, and their `claims`."""

    _what = "study"

    def __init__(self, folder: Path, root: Path | None) -> None:
        self._folder, self._root = folder, root
        self._project = Project(root, own_rules=bool(own_snakefile(root))) if root else None
        studies = [
            path
            for path in sorted(folder.iterdir())
            if (path / "claims.json").is_file() or any(any((path / own).glob("[!.]*.json")) for own in FOLDERS.values())
        ]
        super().__init__(
            {path.name: lambda path=path: StudyResults(path, self._check, self._project) for path in studies}
        )

    @property
    def claims(self) -> pd.DataFrame:
        """The rows of claims.csv, for the studies whose claims have been checked."""
        rows = []
        for name in self:
            if (path := self._folder / name / "claims.json").is_file():
                self._check(f"{name}/claims")
                rows += read_json(path)["claims"]
        return pd.DataFrame(rows, columns=COLUMNS)

    @cached_property
    def _plan(self) -> Plan | None:
        return Plan(self._project) if self._project else None

    def _check(self, key: str) -> None:
        """Warn if its record shows that a result is not what the project's files now give."""
        first = self._folder / (f"{key}.csv" if "/tables/" in key else f"{key}.json")
        if (own := record.read(record.path_of(first))) is None:
            return
        reason = None
        if any(checksum != record.checksum(first.with_name(name)) for name, checksum in own.outputs.items()):
            reason = "was changed after it was made, or is not whole"
        elif self._plan:
            try:
                if self._plan[key].recipe != own.recipe:
                    reason = "was made from other inputs than the present ones"
                elif self._project and self._project.own_rules and (due := own_rules.first_due(self._plan, key)):
                    reason = f"follows from {due}, whose rule has to run again"
            except (KermackError, KeyError):
                reason = "cannot be matched to an entry of the project's present files"
        if reason:
            warn(f"{key} {reason}. 'kermack run' brings the results up to date.")

    def __repr__(self) -> str:
        return f"Results in {self._folder}: {listing(self, 20)}"


def load_results(folder: str | os.PathLike[str] = ".") -> ProjectResults:
    """Open the results of a built project, from its folder or from its results folder.

    ``load_results(folder)[study][entry]`` is the object that the entry's function returns. A result that is out of date
    or was edited gives a warning when it is opened. ``claims`` is the table of verdicts.
    """
    if not isinstance(folder, str | os.PathLike):
        raise KermackError(f"load_results takes the path of a project's folder, not {described(folder)}.")
    path = Path(os.fsdecode(folder)).expanduser().absolute()
    if not path.is_dir():
        raise KermackError(f"{folder} is not a folder. Give that of a project that 'kermack run' has built.")
    home = path / RESULTS if (path / RESULTS).is_dir() else path
    found = ProjectResults(
        home, home.parent if home.name == RESULTS.name and (home.parent / "config/studies").is_dir() else None
    )
    if not found:
        raise KermackError(f"{folder} holds no results. Run 'kermack run' in the project's folder first.")
    return found
