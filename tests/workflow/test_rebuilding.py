"""What reruns, what stays, and what survives a fault."""

import json
import os
import random
import re
import resource
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
import small_project
from small_project import build, keys_in, would_run
from support import ROOT, command, edit, results_of, write_files

from kermack import KermackError
from kermack.build import lock

pytestmark = [pytest.mark.opt_in, pytest.mark.xdist_group("rebuilding")]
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
    said = build(folder, "--cores", 2).stderr.splitlines()
    assert len(said) < 15 and said[-2:] == [
        "kermack: 1 claim: 1 reproduced, 0 differ, 0 not checkable.",
        "kermack: the report is results/report.html and results/report.pdf",
    ]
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
            "figures/run.screen",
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


def test_a_clone_rebuilds_nothing_whatever_the_dates_and_then_notices_an_edit(built, copy):
    shutil.rmtree(copy / ".snakemake")
    for age, path in enumerate(sorted(copy.glob("results/**/*.*"), reverse=True)):
        os.utime(path, (2e9 - age, 1e9 - age * (-1) ** age))
    assert "Nothing to be done" in build(copy).stderr
    edit(copy / "config/models/decay.yaml", "k: 0.5", "k: 0.6")
    said = build(copy, "claims").stderr
    assert "1 claim: 0 reproduced, 1 differs" in said and ",differs," in (copy / "results/claims.csv").read_text()
    assert not list(copy.glob("results/report.*")) and "results/logs/outdated" in said


def test_only_what_was_damaged_is_rebuilt_and_an_edit_is_kept(built, copy):
    edit(copy / "results/two/claims.json", "reproduced", "differs")
    (copy / "results/one/data/cases.json").chmod(0o600)
    edited = (copy / "results/two/claims.json").read_bytes()
    os.truncate(copy / "results/one/data/cases.csv", 40)
    (copy / "results/two/figures/run.png").unlink()
    said = build(copy).stderr
    assert (copy / "results/one/data/cases.json").stat().st_mode & 0o777 == 0o600
    assert "ran 3 jobs" in said and results_of(copy) == results_of(built)
    assert (copy / re.search(r"claims.json was edited.* kept as (\S+)", said)[1]).read_bytes() == edited


def test_a_file_as_target_brings_all_that_it_needs_up_to_date(copy):
    (copy / "results/two/simulations/run.csv").write_text("t,x\n0,5\n")
    assert would_run(copy, "results/claims.csv") == {"two/simulations/run"}


def test_forcing_a_rule_reruns_it_and_what_follows(copy):
    assert would_run(copy, "--forcerun", "fit") == FIT


# A model may read its series and matrices from a workbook.
RUNS = {"two/simulations/run", "two/sweeps/rates", "two/sweeps/rates/0", "two/sweeps/rates/1"}


@pytest.mark.parametrize(
    ("library", "expected"),
    [("python_calamine", {"one/data/cases", "two/figures/run"} | FIT | PLACES | RUNS), ("jinja2", set())],
)
def test_another_version_of_a_library_reruns_what_uses_it(copy, library, expected):
    write_files(copy, {f"site/{library}-99.dist-info/METADATA": f"Name: {library}\nVersion: 99\n"})
    path = os.pathsep.join([str(copy / "site"), *sys.path])
    said = build(copy, "--dry-run", PYTHONPATH=path)
    assert keys_in(said) == expected and "log: results/logs/report.html.log" in said.stdout + said.stderr


def test_results_of_a_removed_entry_are_named_and_pruned(copy):
    edit(copy / "config/studies/two.yaml", "figures: {run:", "figures: {renamed:")
    (copy / "results/two/figures/run.svg").write_text("touched up")
    assert "any more: two/figures/run." in build(copy, "data").stderr
    assert "prune" not in build(copy, "data", "--config", "studies=[one]").stderr
    assert len(command("prune", folder=copy).stdout.split()) == 4
    assert not (copy / "results/two/figures").exists()
    assert [path.read_text() for path in copy.glob("results/logs/kept/**/run.*")] == ["touched up"]


@pytest.mark.parametrize(
    ("old", "new", "status", "cause"),
    [("run.x_final", "run.y_final", 1, "unknown result of run 'y_final'"), ("0.368", "about 0.37", 2, "must be one")],
    ids=["in a job", "before any job"],
)
def test_a_failed_build_ends_with_its_cause_and_leaves_no_conclusions(copy, old, new, status, cause):
    edit(copy / "config/studies/two.yaml", old, new)
    build(copy, "--dry-run", expect=status // 2 * 2)
    assert (copy / "results/report.pdf").exists()
    lines = build(copy, expect=status).stderr.splitlines()
    assert cause in lines[-1] and len(lines) < 6
    assert not [*copy.glob("results/report.*"), *copy.glob("results/claims.csv")]


def test_verify_tells_rounding_from_what_moved_and_changes_nothing(copy):
    for name, column, factor in (
        ("two/simulations/run.csv", "x", 1 + 1e-10),
        ("two/sweeps/rates.csv", "x_final", 1.01),
    ):
        table = pd.read_csv(copy / "results" / name)
        table.assign(**{column: table[column] * factor}).to_csv(copy / "results" / name, index=False)
    edit(copy / "results/two/claims.json", "reproduced", "differs")
    edit(copy / "results/two/figures/run.svg", "<svg", "<svg ")

    def state():
        return {path: (path.stat().st_mtime, path.is_file() and path.read_bytes()) for path in copy.rglob("*")}

    before = state()
    found = json.loads(command("verify", "--json", "--study", "two", folder=copy, expect=1).stdout)
    assert state() == before
    assert found["close"] == {"results/two/simulations/run.csv": pytest.approx(1e-10, rel=0.05)}
    assert {name for name in found["moved"] if "/two/" in name} == {
        f"results/two/{name}" for name in ("sweeps/rates.csv", "claims.json", "figures/run.svg")
    }
    assert found["verdicts"] == ["two/end was differs (0.3679), and is reproduced (0.3679)"]


def written(path):
    try:
        return path.stat().st_mtime
    except FileNotFoundError:  # Snakemake removes a log when its job starts again
        return 0


def test_a_killed_build_finishes_with_the_same_bytes(built, tmp_path):
    folder, draws = small_project.write(tmp_path), random.Random(1)
    for _ in range(3):
        started = time.time()
        process = subprocess.Popen(RUN, cwd=folder, start_new_session=True, stderr=subprocess.DEVNULL)
        # Until some jobs of this attempt have ended, and then for a moment more.
        wanted = draws.randint(1, 3)
        while (
            process.poll() is None
            and sum(written(log) > started for log in folder.glob("results/logs/**/*.log")) < wanted
        ):
            time.sleep(0.005)
        time.sleep(draws.uniform(0, 0.1))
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


def test_the_lock_stays_while_a_killed_builds_job_runs(copy, monkeypatch):
    monkeypatch.chdir(write_files(copy, {".snakemake/locks/0.output.lock": "results/claims.csv\n"}))
    monkeypatch.setattr(lock, "PATIENCE", 1)
    holding = "from kermack.build.lock import hold_as_job; hold_as_job(); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", holding], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as job:
        job.stdout.readline()
        with pytest.raises(KermackError, match="jobs are still running"):
            lock.BuildLock(True, print)
        job.kill()
    build(copy, "--dry-run")
    assert lock.snakemake_locks()
    assert lock.BuildLock(True, print).lifted and not lock.snakemake_locks()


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
    assert not list(copy.glob("results/report.*")) and not list(copy.rglob("*.partial"))


def started(folder, *arguments):
    """A command, once its first job has begun."""
    process = subprocess.Popen(
        [*RUN[:3], *arguments],
        cwd=folder,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(folder / "tmp")},
    )
    while not list(folder.rglob(".*.partial")):
        assert process.poll() is None
        time.sleep(0.05)
    return process


@pytest.mark.parametrize("name", ["run", "verify"])
def test_sigterm_stops_a_build_of_hours_and_leaves_nothing(tmp_path, name):
    study = "title: T\nsweeps: {slow: {model: lorenz, until: 2000, vary: {x: {from: 1, to: 2, count: 900000}}}}"
    write_files(tmp_path, {"config/studies/s.yaml": study, "tmp/keep": "", "results/claims.csv": ""})
    with started(tmp_path, name) as process:
        process.terminate()
        assert "the build was stopped" in process.communicate()[1].splitlines()[-1]
    assert not [*tmp_path.rglob(".*.partial"), *tmp_path.glob("tmp/kermack*")]


def test_an_edit_during_a_build_is_a_failure(tmp_path):
    study = "title: T\nsweeps: {slow: {model: lorenz, until: 200, vary: {x: {from: 1, to: 2, count: 9000}}}}"
    write_files(tmp_path, {"config/studies/s.yaml": study, "tmp/keep": ""})
    with started(tmp_path, "run", "sweeps") as process:
        edit(tmp_path / "config/studies/s.yaml", "200", "201")
        assert "changed while the build ran" in process.communicate()[1] and process.returncode == 1
