"""After any sequence of edits, deletions, damage, clones, kills and partial targets, one build gives the bytes of a
build from scratch. KERMACK_SEQUENCES sets how many sequences are tried."""

import os
import random
import shutil
import signal
import subprocess
import sys
import time

import pytest
from small_project import build
from support import command, write_files

pytestmark = pytest.mark.opt_in
FILES = {
    "config/config.yaml": "title: Trial\nseed: 3\nfigure_formats: [svg, png]\n",
    "config/models/decay.yaml": "states: {x: 100}\nparameters: {k: 0.5}\nequations: {x: -k * x}\n",
    "data/counts.csv": "t,left\n0,100\n1,61\n2,35\n3,23\n4,13\n",
    "prose.md": "The rate is {{ best.parameters.k }}.\n",
    "config/studies/s.yaml": """
title: Decay
prose: prose.md
datasets: {counts: {files: data/counts.csv}}
fits: {best: {model: decay, data: counts, observe: {x: left}, estimate: {k: [0.1, 1]}, budget: 100, bootstrap: 3}}
simulations: {run: {model: decay, set: {k: best.parameters.k}, until: 2, every: 1}}
sweeps: {rates: {model: decay, vary: {k: [0, 1, 2]}, until: 2, points_per_job: 2}}
figures: {run: {kind: time_series, of: run, y_label: Left, caption: Decay.}}
tables: {old: {of: rates, caption: Rates.}}
claims: {end: {statement: It ends at 37., published: 37, value: run.x_final}}
""",
}
STUDY = "config/studies/s.yaml"
# Each is made or taken back.
EDITS = [
    ("config/config.yaml", "seed: 3", "seed: 4"),
    ("config/config.yaml", "Trial", "Another"),
    ("config/config.yaml", "[svg, png]", "[svg]"),
    ("config/models/decay.yaml", "x: 100", "x: 102"),
    ("data/counts.csv", "2,35", "2,39"),
    ("prose.md", "The rate", "Its speed"),
    (STUDY, "y_label: Left", "y_label: Rest"),
    (STUDY, "caption: Decay.", "caption: Decline."),
    (STUDY, "published: 37", "published: 36"),
    (STUDY, "points_per_job: 2", "points_per_job: 9"),
    (STUDY, "{old:", "{new:"),
    (STUDY, "until: 2, every", "until: 3, every"),
]
TARGETS = ["s", "claims", "fits", "figures", "data", "results/s/figures/run.svg", "results/report.html"]


def some_result(folder, draw):
    """A result or a record."""
    files = sorted(path for path in (folder / "results").rglob("*") if path.is_file() and "logs" not in path.parts)
    return draw.choice(files) if files else folder / "results" / "absent"


def edit_an_input(folder, draw):
    name, *forms = draw.choice(EDITS)
    text, status = (folder / name).read_text(), (folder / name).stat()
    (folder / name).write_text(text.replace(*(forms if forms[0] in text else forms[::-1])))
    if draw.random() < 0.5:
        os.utime(folder / name, ns=(status.st_atime_ns, status.st_mtime_ns))


def delete(folder, draw):
    if draw.random() < 0.3:
        shutil.rmtree(some_result(folder, draw).parent, ignore_errors=True)
    else:
        some_result(folder, draw).unlink(missing_ok=True)


def damage(folder, draw):
    """Cut short, or with one byte changed; the date stays."""
    if (path := some_result(folder, draw)).exists() and (content := bytearray(path.read_bytes())):
        status, place = path.stat(), draw.randrange(len(content))
        content[place] ^= 1
        path.write_bytes(content[: place if draw.random() < 0.4 else None])
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def clone(folder, draw):
    shutil.rmtree(folder / ".snakemake", ignore_errors=True)
    for path in sorted(folder.rglob("*")):
        os.utime(path, (time.time() - draw.uniform(0, 1000),) * 2)


def lose_some_of_snakemakes_notes(folder, draw):
    for path in sorted(folder.glob(".snakemake/metadata/*")):
        if path.is_file() and draw.random() < 0.5:
            path.unlink()


def build_a_part(folder, draw):
    build(folder, draw.choice(TARGETS))


def fail(folder, draw):
    text = (folder / STUDY).read_text()
    (folder / STUDY).write_text(text.replace("run.x_final", "run.y_final"))
    build(folder, expect=1)
    assert not [*folder.glob("results/report.*"), *folder.glob("results/claims.csv")]
    (folder / STUDY).write_text(text)


def kill(folder, draw):
    """Snakemake alone or all its processes, some time after a job has begun to write."""
    edit_an_input(folder, draw)
    started = time.time()
    run = [sys.executable, "-m", "kermack", "run"]
    process = subprocess.Popen(run, cwd=folder, start_new_session=True, stderr=subprocess.DEVNULL)
    while process.poll() is None and not begun_since(folder, started):
        time.sleep(0.02)
    time.sleep(draw.uniform(0, 1))
    stop, number = (
        draw.choice([os.kill, os.killpg]),
        draw.choice([signal.SIGKILL] * 2 + [signal.SIGTERM, signal.SIGINT]),
    )
    if process.poll() is None:
        stop(process.pid, number)
    process.wait()


def begun_since(folder, moment):
    try:
        return any(path.stat().st_mtime > moment for path in folder.glob("results/**/.*.record"))
    except FileNotFoundError:
        return True


STEPS = (
    [edit_an_input] * 4
    + [delete, damage] * 2
    + [clone, lose_some_of_snakemakes_notes, build_a_part, fail, kill]
    + [kill]
)


def everything(folder):
    """Hidden files too."""
    paths = (path for path in (folder / "results").rglob("*") if path.is_file() and "logs" not in path.parts)
    return {str(path.relative_to(folder)): path.read_bytes() for path in paths}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = write_files(tmp_path_factory.mktemp("built"), FILES)
    build(folder)
    return folder


@pytest.mark.parametrize("seed", range(int(os.environ.get("KERMACK_SEQUENCES", "4"))))
def test_one_build_gives_the_bytes_of_a_build_from_scratch(built, tmp_path, seed):
    folder, draw = shutil.copytree(built, tmp_path / "used"), random.Random(seed)
    for step in draw.choices(STEPS, k=draw.randint(3, 7)):
        print(step.__name__)
        step(folder, draw)
    said = build(folder).stderr
    if (
        "{new:" in (folder / STUDY).read_text()
        or "kermack prune" in said
        or list(folder.glob("results/s/tables/.new*"))
    ):
        command("prune", folder=folder)
    inputs = {name: (folder / name).read_text() for name in FILES}
    if inputs != FILES:
        build(built := write_files(tmp_path / "scratch", inputs))
    got, expected = everything(folder), everything(built)
    assert [name for name in got | expected if got.get(name) != expected.get(name)] == []
