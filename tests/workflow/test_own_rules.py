"""A project's own Snakefile, whose rules read results and make what a study uses."""

import os
import shutil

import pandas as pd
import pytest
from small_project import build, would_run
from support import ROOT, command, edit, write_files

import kermack

pytestmark = [pytest.mark.opt_in, pytest.mark.xdist_group("own rules")]
FOLLOWING = {"recovery/data/survey", "recovery/fits/best", "recovery/figures/residuals", "recovery/tables/largest"}


def test_rules_make_a_dataset_an_image_and_a_table_and_rerun_when_they_should(tmp_path):
    ignore = shutil.ignore_patterns("results", ".snakemake")
    folder = shutil.copytree(ROOT / "examples/own_rules", tmp_path / "own", ignore=ignore)
    assert "1 reproduced" in build(folder).stderr
    assert "Pearson" not in (page := (folder / "results/report.html").read_text()) and "data:image/svg+xml" in page
    assert (folder / "results/recovery/figures/residuals.png").read_bytes() == (
        folder / "results/own/residuals.png"
    ).read_bytes()
    assert kermack.load_results(folder)["recovery"]["largest"].equals(pd.read_csv(folder / "results/own/largest.csv"))
    edit(folder / "Snakefile", "share=0.2", "share=0.3")
    assert would_run(folder) == FOLLOWING
    edit(folder / "Snakefile", "share=0.3", "share=0.2")
    shutil.rmtree(folder / ".snakemake")
    os.utime(folder / "results/own/largest.csv")
    assert "Nothing to be done" in build(folder).stderr


def test_a_changed_rule_reaches_the_verdict_in_one_build_and_verify_sees_one_that_was_missed(tmp_path):
    folder = shutil.copytree(ROOT / "examples/own_rules", tmp_path / "own", ignore=shutil.ignore_patterns("results"))
    build(folder)
    edit(folder / "Snakefile", 'truth["I"]', 'truth["R"]')
    assert "1 differs" in build(folder).stderr
    command("verify", folder=folder)
    edit(folder / "Snakefile", 'truth["R"]', 'truth["I"]')
    assert "was differs" in command("verify", folder=folder, expect=1).stdout


def test_a_dataset_may_be_another_studys_result(tmp_path):
    first = "title: A\nsimulations: {run: {model: sir, set: {I: 7}, until: 2, every: 1}}"
    second = "title: B\ndatasets: {d: {files: results/a/simulations/run.csv}}\n"
    second += "claims: {c: {statement: s, published: 7, value: lowest(d.I)}}"
    write_files(tmp_path, {"config/studies/a.yaml": first, "config/studies/b.yaml": second})
    assert "1 reproduced" in build(tmp_path, "claims").stderr
    edit(tmp_path / "config/studies/a.yaml", "I: 7", "I: 9")
    assert "1 differs" in build(tmp_path, "claims").stderr


@pytest.mark.parametrize(
    ("snakefile", "status", "said"),
    [
        (
            "config['mine'] = 1\nrule all:\n  input: 'x'\nrule x:\n  output: 'x', 'in.csv'\n  shell: 'true'",
            0,
            "output: x",
        ),
        ("import kermack\ninclude: kermack.SNAKEFILE", 1, "needs in.csv, which no rule makes"),
        ("rule report:\n  output: 'in.csv'\n  shell: 'true'", 2, "rule 'report' is named like"),
    ],
    ids=["own all", "no rule", "a taken name"],
)
def test_forms_of_snakefile(tmp_path, snakefile, status, said):
    write_files(tmp_path, {"Snakefile": snakefile, "config/studies/s.yaml": "title: S\ndatasets: {d: {files: in.csv}}"})
    write_files(tmp_path, {"config/config.yaml": "mine: 2"})
    done = build(tmp_path, "--dry-run", expect=status)
    assert said in done.stdout + done.stderr and (status or "write_report" in done.stdout)


def test_a_result_behind_a_rule_that_is_due_warns_when_it_is_opened(tmp_path, recwarn):
    folder = shutil.copytree(ROOT / "examples/own_rules", tmp_path / "own", ignore=shutil.ignore_patterns("results"))
    build(folder)
    assert kermack.load_results(folder).recovery.best.parameters and not recwarn
    edit(folder / "config/studies/recovery.yaml", "beta: 0.4", "beta: 0.45")
    for target in ("simulations", "all"):
        with pytest.warns(kermack.KermackWarning, match="results/own/survey.csv, whose rule has to run again"):
            kermack.load_results(folder)["recovery"]["best"]
        build(folder, target)
    recwarn.clear()
    assert kermack.load_results(folder).recovery.best.parameters and not recwarn


def test_damage_to_a_rules_output_and_an_undated_edit_of_its_input_are_noticed(tmp_path):
    files = {
        "Snakefile": 'rule a:\n    input: "raw.csv"\n    output: "made/cases.csv"\n    shell: "cp {input} {output}"\n',
        "raw.csv": "t,x\n0,1\n1,2\n2,3\n",
        "config/studies/s.yaml": "title: S\ndatasets: {cases: {files: made/cases.csv}}\n"
        "claims: {rows: {statement: Three rows., published: 3, value: cases.rows}}",
    }
    folder = write_files(tmp_path, files)
    build(folder, "claims")
    edit(folder / "made/cases.csv", "2,3\n", "")
    assert "made/cases.csv was changed after it was made" in command("run", "-n", folder=folder).stdout
    said = build(folder, "claims").stderr
    assert "1 reproduced" in said and "It is kept as results/logs/kept/cases." in said
    shutil.rmtree(folder / ".snakemake")
    edit(folder / "raw.csv", "2,3\n", "2,3\n3,4\n")
    os.utime(folder / "raw.csv", (0, 0))
    assert "1 differs" in build(folder, "claims").stderr
    assert "Nothing to be done" in build(folder, "claims").stderr


def test_an_entry_cannot_read_its_own_result(tmp_path):
    study = "title: S\ntables: {own: {file: results/s/tables/own.csv, caption: Mine.}}"
    folder = write_files(tmp_path, {"config/studies/s.yaml": study, "results/s/tables/own.csv": "a\n1\n"})
    assert "is this entry's own result" in build(folder, expect=2).stderr
    assert (folder / "results/s/tables/own.csv").exists()


def test_a_rules_script_folder_and_list_of_inputs_count_in_a_clone(tmp_path):
    rule = (
        'rule total:\n    input: "more", parts=sorted(glob("parts/*"))\n    output: "made.csv"\n    script: "add.py"\n'
    )
    script = "from pathlib import Path\nfiles = [*map(Path, snakemake.input.parts), *Path('more').iterdir()]\n"
    script += "Path('made.csv').write_text(f't,x\\n0,{1 * sum(int(f.read_text()) for f in files)}\\n1,0\\n')\n"
    study = "title: S\ndatasets: {made: {files: made.csv}}"
    files = {"Snakefile": f"from glob import glob\n{rule}", "add.py": script, "config/studies/s.yaml": study}
    folder = write_files(tmp_path, files | {"parts/a": "1", "parts/b": "2", "more/c": "4"})

    def total_in_a_clone(target, input_date):
        shutil.rmtree(folder / ".snakemake", ignore_errors=True)
        for path in [folder / "add.py", folder / "more", *folder.glob("parts/*"), *folder.glob("more/*")]:
            os.utime(path, (input_date, input_date))
        said = build(folder, target).stderr
        assert "kept" not in said
        return pd.read_csv(folder / "made.csv")["x"][0], "Nothing to be done" in said

    assert total_in_a_clone("data", 0) == (7, False)
    assert total_in_a_clone("data", (folder / "made.csv").stat().st_mtime + 0.5) == (7, True)
    (folder / "parts/b").unlink()
    assert total_in_a_clone("data", 0) == (5, False)
    edit(folder / "more/c", "4", "8")
    assert total_in_a_clone("made.csv", 0) == (9, False)
    edit(folder / "add.py", "1 * ", "2 * ")
    assert total_in_a_clone("data", 0) == (18, False)
