"""What many tests need."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from kermack.files.yamlfile import parse_yaml
from kermack.models.loader import build_model
from kermack.models.schema import ModelFile

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared" / "data"
CHINA = ROOT / "data" / "china_totals.csv"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason=f"the publishers' files are not in {SHARED}")
ADAPTIVE = ["compiled", "scipy", "stiff"]


def model_from(text):
    document = parse_yaml(text, "model.yaml")
    return build_model(document.validate(ModelFile), "model", document.place)


def command(*arguments, folder=None, expect=0, **environment):
    """Run kermack in a process of its own."""
    done = subprocess.run(
        [sys.executable, "-m", "kermack", *map(str, arguments)],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == expect, done.stderr[-3000:]
    return done


def write_files(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def built_project(folder, files):
    """What the build printed is in the file "said"."""
    (write_files(folder, files) / "said").write_text(command("run", folder=folder).stderr)
    return folder


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def results_of(folder):
    """Every result's bytes. The logs hold timings, and hidden files are not results."""
    files = (path.relative_to(folder) for path in (folder / "results").rglob("*") if path.is_file())
    return {
        str(path): (folder / path).read_bytes() for path in files if "logs" not in path.parts and path.name[0] != "."
    }
