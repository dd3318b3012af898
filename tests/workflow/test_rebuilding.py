"""What reruns, what stays, and what survives a fault."""

import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
import small_project
from small_project import build, would_run
from support import ROOT, edit, results_of, write_files

pytestmark = pytest.mark.xdist_group("rebuilding")
RUN = [sys.executable, "-m", "kermack", "run", "--cores", "2"]
PLACES = {
    "one/analyses/places",
    "one/analyses/places/0",
    "one/analyses/places/1",
    "one/figures/places",
    "one/tables/ranking",
}
FIT = {"one/fits/north", "one/figures/north"}
DECAY = {
    "two/simulations/run",
    "two/figures/run",
    "two/sweeps/rates",
    "two/sweeps/rates/0",
    "two/sweeps/rates/1",
}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = small_project.write(tmp_path_factory.mktemp("built"))
    build(folder, "--cores", 2)
    return folder


@pytest.fixture
def copy(built, tmp_path):
    return shutil.copytree(built, tmp_path / "moved")


def test_regions_are_ranked_and_a_failure_stops_no_other(built):
    table = pd.read_csv(built / "results/one/tables/ranking.csv").set_index("region")
    assert table["rank"].dropna().tolist() == [1, 2] and table["start"].dropna().to_dict() == {
        "North": "2021-05-01",
        "South": "2021-05-06",
    }
    assert "never reaches the threshold" in table["reason"]["Isle"]
    assert "never reaches the threshold" in (built / "results/report.html").read_text()


def test_another_folder_and_one_core_give_the_same_bytes(built, tmp_path):
    folder = small_project.write(tmp_path / "déjà vu")
    build(folder, "results/two/figures/run.svg")  # a single figure, by the path that has no warm process
    assert sorted(results_of(folder)) == [
        f"results/two/{name}"
        for name in (
            "figures/run.csv",
            "figures/run.png",
            "figures/run.svg",
            "simulations/run.csv",
            "simulations/run.json",
        )
    ]
    build(folder, "--cores", 1)
    assert results_of(folder) == results_of(built)


def test_splitting_into_jobs_changes_no_table(built, copy):
    edit(copy / "config/studies/one.yaml", "jobs: 2", "jobs: 1")
    edit(copy / "config/studies/two.yaml", ", points_per_job: 3", "")
    tables = ["results/one/analyses/places.csv", "results/two/sweeps/rates.csv"]
    build(copy, *tables)
    assert all((copy / name).read_bytes() == (built / name).read_bytes() for name in tables)


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("config/studies/one.yaml", "caption: The fit.", "caption: Another caption.", set()),
        ("config/studies/one.yaml", "[0.1, 1]}, budget", "[0.1, 2]}, budget", FIT),
        ("config/models/decay.yaml", "k: 0.5", "k: 0.6", DECAY),
        ("data/cases.csv", "North,11", "North,12", {"one/data/cases"} | FIT | PLACES),
        ("config/config.yaml", "seed: 3", "seed: 4", FIT | PLACES),
    ],
    ids=["caption", "bound", "model", "data", "seed"],
)
def test_an_edit_reruns_what_depends_on_it_even_with_an_old_date(copy, name, old, new, expected):
    edit(copy / name, old, new)
    os.utime(copy / name, (1e9, 1e9))
    assert would_run(copy) == expected


def test_even_a_comment_renews_the_checksum_in_the_report(copy):
    edit(copy / "config/studies/two.yaml", "title: Two", "title: Two  # a comment")
    done = build(copy, "--dry-run")
    assert "write_report" in done.stdout + done.stderr


def test_an_edit_to_the_library_reruns_what_uses_it(copy, tmp_path):
    for name in ("src", "workflow", "report", "config"):
        shutil.copytree(ROOT / name, tmp_path / "checkout" / name)
    shutil.copy(ROOT / "environment.yml", tmp_path / "checkout")
    edit(tmp_path / "checkout/src/kermack/fitting/search.py", "EXTRA_STARTS = 3", "EXTRA_STARTS = 4")
    assert would_run(copy, PYTHONPATH=str(tmp_path / "checkout/src")) == FIT | PLACES


def test_a_wrong_published_value_differs_and_the_report_follows(copy):
    assert ",reproduced," in (copy / "results/claims.csv").read_text()
    edit(copy / "config/studies/two.yaml", "0.368", "0.369")
    build(copy)
    assert ",differs," in (copy / "results/claims.csv").read_text()
    assert "0 of 1 claims were reproduced" in (copy / "results/report.html").read_text()


def test_nothing_stale_passes_when_snakemakes_records_are_lost(copy):
    shutil.rmtree(copy / ".snakemake")
    edit(copy / "config/models/decay.yaml", "k: 0.5", "k: 0.6")
    assert "--forceall" in build(copy, expect=2).stderr
    assert would_run(copy, "--forceall") >= DECAY


def written(path):
    try:
        return path.stat().st_mtime
    except FileNotFoundError:  # Snakemake removes a log when its job starts again
        return 0


def test_a_killed_build_finishes_with_the_same_bytes(built, tmp_path):
    folder, chance = small_project.write(tmp_path), random.Random(1)
    for _ in range(3):
        started = time.time()
        process = subprocess.Popen(RUN, cwd=folder, start_new_session=True, stderr=subprocess.DEVNULL)
        # Until some jobs of this attempt have ended, and then for a moment more.
        wanted = chance.randint(1, 3)
        while (
            process.poll() is None
            and sum(written(log) > started for log in folder.glob("results/logs/**/*.log")) < wanted
        ):
            time.sleep(0.005)
        time.sleep(chance.uniform(0, 0.1))
        os.killpg(process.pid, signal.SIGKILL)
        assert process.wait() == -signal.SIGKILL
    assert "cut short" in build(folder, "--cores", 2).stderr
    assert results_of(folder) == results_of(built)


def test_a_lock_from_another_machine_prints_the_command_that_lifts_it(copy):
    (copy / "results/claims.csv").unlink()
    write_files(copy, {".snakemake/locks/0.output.lock": "results/claims.csv\n"})
    (copy / ".snakemake/kermack.alive").write_text("elsewhere")
    (line,) = (line for line in build(copy, expect=1).stderr.splitlines() if line.endswith(" --unlock"))
    subprocess.run(line, shell=True, cwd=copy, check=True, capture_output=True)
    build(copy)


def test_a_full_disk_leaves_no_half_written_result(built, copy):
    (copy / "results/report.html").unlink()
    room = (built / "results/report.html").stat().st_size // 2
    done = subprocess.run(
        RUN,
        cwd=copy,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert done.returncode and "results/report.html: cannot write the file" in done.stderr
    assert not (copy / "results/report.html").exists() and not list(copy.rglob("*.partial"))
