"""A user's own project: the tutorial, awkward text, downloads, and use as a module."""

import hashlib
import html
import http.server
import os
import re
import shutil
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import pytest
import small_project
from small_project import build
from support import ROOT, edit, write_files

AWKWARD = """=a "b" 'c' $x^$ $(touch pwned) <script>alert(1)</script> #panic() @ref *_ {{7*7}} \\ é"""


def test_the_tutorial(tmp_path):
    """Shell blocks are run; a block that opens with a comment naming a file is saved as that file."""
    script = "set -e\n"
    for language, body in re.findall(
        r"```(\w+)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(encoding="utf-8"), re.DOTALL
    ):
        script += body if language == "sh" else f"cat > {body.split()[1]} <<'END'\n{body}END\n"
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-c", script], cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-3000:]
    assert ",reproduced," in (tmp_path / "school/results/claims.csv").read_text()
    assert "boarding school" in (tmp_path / "school/results/report.html").read_text()


@pytest.mark.opt_in
def test_text_stays_text(tmp_path):
    quoted, name = "'" + AWKWARD.replace("'", "''") + "'", "data/a 'b' $(touch pwned) {c} #.csv"
    cell = '"' + AWKWARD.replace('"', '""') + '"'
    write_files(
        tmp_path,
        {
            name: f"date,country,confirmed\n2020-03-01,{cell},5\n2020-03-02,{cell},4\n",
            "config/config.yaml": f"title: {quoted}",
            "prose.md": "Raw <b>HTML</b> and #panic() cost $5, and $\\text{<i>}$.\n\n"
            "| a | b |\n| - | - |\n| 1 | 2 |\n\n- one\n\n> two",
            "config/studies/s.yaml": f"""
title: {quoted}
prose: prose.md
datasets: {{d: {{files: "{name}", region: {quoted}}}}}
figures: {{f: {{kind: time_series, of: d, show: {{{quoted}: confirmed, b: confirmed}}, y_label: {quoted},
              caption: {quoted}}}}}
tables: {{t: {{of: d, caption: {quoted}}}}}
claims: {{c: {{statement: {quoted}, published: 5, value: highest(d.confirmed)}}}}
""",
        },
    )
    build(tmp_path)
    page = (tmp_path / "results/report.html").read_text(encoding="utf-8")
    assert page.count("<script") == 1 and not re.search("<b>HTML|<i>", page) and html.unescape(page).count(AWKWARD) >= 8
    assert not list(tmp_path.rglob("pwned"))
    for table in ("claims.csv", "s/tables/t.csv", "s/data/d.csv", "s/figures/f.csv"):
        assert """,\"'=a """ in (tmp_path / "results" / table).read_text(encoding="utf-8")
    if shutil.which("pdftotext"):
        text = subprocess.run(
            ["pdftotext", tmp_path / "results/report.pdf", "-"], capture_output=True, text=True
        ).stdout
        assert "<script>alert(1)</script>" in text and "#panic()" in text


@pytest.mark.opt_in
def test_a_dataset_is_downloaded_and_its_checksum_enforced(tmp_path):
    content = small_project.FILES["data/cases.csv"]
    served = write_files(tmp_path / "served", {"cases.csv": content})
    server = http.server.HTTPServer(("127.0.0.1", 0), partial(http.server.SimpleHTTPRequestHandler, directory=served))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    try:
        source = f"{{url: 'http://127.0.0.1:{server.server_port}/cases.csv', sha256: {'0' * 64}}}"
        folder = write_files(
            tmp_path / "project", {"config/studies/s.yaml": f"title: S\ndatasets: {{d: {{files: {source}}}}}"}
        )
        checksum = hashlib.sha256(content.encode()).hexdigest()
        assert f"has the checksum {checksum}" in build(folder, "data", expect=1, no_proxy="127.0.0.1").stderr
        assert not list(folder.rglob("cases.csv"))
        edit(folder / "config/studies/s.yaml", "0" * 64, checksum)
        build(folder, "data", no_proxy="127.0.0.1")
        assert "2021-05-01,0.0,North,11" in (folder / "results/s/data/d.csv").read_text()
    finally:
        server.shutdown()


@pytest.mark.opt_in
def test_the_workflow_as_a_module(tmp_path):
    write_files(
        small_project.write(tmp_path),
        {
            "Snakefile": f"""
module kermack:
    snakefile: "{ROOT / "workflow/Snakefile"}"
    config: {{"studies": ["two"]}}

use rule * from kermack as kermack_*

rule mine:
    input: "results/claims.csv"
    output: "mine.csv"
    shell: "cp {{input}} {{output}}"
"""
        },
    )
    done = subprocess.run(
        [sys.executable, "-m", "snakemake", "-c1", "mine.csv"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert ",reproduced," in (tmp_path / "mine.csv").read_text() and not (tmp_path / "results/one").exists()


@pytest.mark.parametrize("example", ["starter", "countries", "papers"])
@pytest.mark.opt_in
def test_the_examples_are_valid(example, tmp_path):
    done = build(
        shutil.copytree(ROOT / "examples" / example, tmp_path / example, ignore=shutil.ignore_patterns("results")),
        "--dry-run",
    )
    assert "write_report" in done.stdout + done.stderr
