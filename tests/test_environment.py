"""The lock, the conda file and the run script."""

import os
import re
import shutil
import subprocess
import sys
import tomllib

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from support import ROOT

LOCK = (ROOT / "requirements.lock").read_text().split()


def test_the_lock_is_plain_pins_that_satisfy_the_project():
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+", line) for line in LOCK)
    pinned = {canonicalize_name(name): version for name, version in (line.split("==") for line in LOCK)}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    for text in project["dependencies"] + extras["dev"] + extras["cluster"] + extras["sbml"]:
        assert pinned[canonicalize_name(Requirement(text).name)] in Requirement(text).specifier


def test_conda_installs_the_locked_versions():
    assert yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"][-1]["pip"] == [
        *LOCK,
        "-e .",
    ]


def test_run_installs_only_when_needed_and_keeps_standard_output(tmp_path):
    """Against a stand-in for venv and pip, which talks on standard output and can be made to fail."""
    checkout, modules = tmp_path / "a checkout", tmp_path / "modules"
    for folder in (checkout, modules):
        folder.mkdir()
    for name in ("run", "requirements.lock", "pyproject.toml"):
        shutil.copy(ROOT / name, checkout)
    (modules / "venv.py").write_text(
        "import os, sys\nos.makedirs(sys.argv[1] + '/bin')\nos.symlink(sys.executable, sys.argv[1] + '/bin/python')"
    )
    (modules / "pip.py").write_text("import os\nprint('pip speaks')\nraise SystemExit(int(os.environ['FAIL']))")

    def run(fail=0):
        environment = os.environ | {"PYTHONPATH": str(modules), "FAIL": str(fail)}
        done = subprocess.run(
            [sys.executable, checkout / "run", "pwd"],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
        )
        return done.returncode, done.stdout.strip(), "pip speaks" in done.stderr

    assert run(fail=1) == (1, "", True)
    assert [run(), run()] == [(0, str(tmp_path), True), (0, str(tmp_path), False)]
    (checkout / "requirements.lock").write_text("numpy==2.4.6\n")
    assert run() == (0, str(tmp_path), True)
