import json
import sys

import numpy as np
import pytest
from support import ROOT, write_files
from test_layout import IMPORTS

from kermack import libraries
from kermack.build.compare import differences
from kermack.build.plan import Plan
from kermack.study.project import Project

NOT_SHAPING = {"kermack", "platformdirs", "psutil", "rich", "typer", "snakemake", "snakemake_interface_logger_plugins"}


def test_every_library_that_is_imported_counts_in_fingerprints():
    imported = {name.split(".")[0] for names in IMPORTS.values() for name in names} - sys.stdlib_module_names
    assert imported - NOT_SHAPING == libraries.SHAPING.keys()
    assert len(libraries.versions()) == 1 + sum(map(len, libraries.SHAPING.values()))


def test_files_outside_the_project_are_found_however_they_are_named(tmp_path, monkeypatch):
    study = "title: S\ndatasets: {a: {files: [in.csv, ../out.csv, link.csv]}}\nsimulations: {b: {model: sir, until: 1}}"
    write_files(tmp_path, {"p/config/studies/s.yaml": study, "p/in.csv": "", "out.csv": ""})
    (tmp_path / "p/link.csv").symlink_to(tmp_path / "out.csv")
    monkeypatch.chdir(tmp_path / "p")
    assert list(map(str, Plan(Project()).outside_files())) == ["../out.csv", "link.csv"]
    assert Plan(Project(ROOT)).outside_files() == []


@pytest.mark.parametrize(
    ("suffix", "old", "new", "size"),
    [
        (".csv", "x\n1\n2\n", "x\n1.0\n2.002\n", 1e-3),
        (".csv", "x\n1e6\n1e-9\n", "x\n1e6\n-1e-9\n", 0),
        (".csv", "x\n3e-15\n", "x\n4e-15\n", 0.25),
        (".csv", "x\nyes\n2\n", "x\nno\n2\n", np.inf),
        (".csv", "x,y\n,1\n", "x,y\n0,1\n", np.inf),
        (".csv", "x\n1\n", "x\n1\n1\n", np.inf),
        (".csv", "", "x\n1\n", np.inf),
        (".json", {"a": [1, 2e-9]}, {"a": [1, 4e-9]}, 0.5),
        (".json", {"a": True}, {"a": 1}, np.inf),
        (".json", {"a": None}, {}, np.inf),
    ],
)
def test_the_size_of_a_difference(tmp_path, suffix, old, new, size):
    for name, content in (("old", old), ("new", new)):
        text = content if suffix == ".csv" else json.dumps({"fingerprint": name, "values": content})
        (tmp_path / name).with_suffix(suffix).write_text(text)
    found = differences(tmp_path / f"old{suffix}", tmp_path / f"new{suffix}")
    assert max(difference.size for difference in found) == pytest.approx(size, rel=0.01)
