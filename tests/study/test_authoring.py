"""What an author needs of a report: formulas, citations, causes, figures for a journal, and tables for LaTeX."""

import html
import json
import re
import shutil
import subprocess
from dataclasses import replace

import pandas as pd
import pytest
from browser import browse, needs_chromium
from support import built_project, command, edit, write_files

from kermack import KermackError, latex
from kermack.figures import fonts
from kermack.figures.drawing import figure_of
from kermack.figures.looks import look_of
from kermack.report.tidying import tidied
from kermack.study.bibliography import read_works
from kermack.study.context import Context
from kermack.study.formatting import cells_of
from kermack.study.project import Project
from kermack.study.spec.figures import Looks
from kermack.study.spec.study import Claim
from kermack.study.steps.claims import judge
from kermack.study.steps.dataset import clean
from kermack.study.steps.latex_table import as_latex
from kermack.study.steps.simulation import simulate

MARKUP = "<script>alert(1)</script> #panic()"
FILES = {
    "config/config.yaml": f"""
title: Decay of $x_0$
authors: [{{name: "{MARKUP}", affiliation: An institute}}]
date: 2027-03-01
abstract: It ends at {{{{ one.run.x_final | 3 }}}} [@first], as {{{{ ref one.fall }}}} shows.
bibliography: works.bib
figures: {{style: journal.mplstyle, font: serif}}
""",
    "works.bib": rf"""@article{{first, author = {{M{{\"u}}ller, A. and others}}, title = {{{MARKUP}}}, year = 1999,
  url = {{javascript:alert(1)}}}}
@book{{uncited, title = {{Never named}}}}""",
    "journal.mplstyle": "axes.prop_cycle: cycler('color', ['123456', 'abcdef'])  # two\n",
    "config/models/decay.yaml": "states: {x: 1}\nparameters: {k: 0.5}\nequations: {x: -k * x}\n",
    "counts.csv": "date,ill\n" + "".join(f"2021-05-{day:02},{(day * 7) % 11}\n" for day in range(1, 29)),
    "text/map.svg": '<svg xmlns="http://www.w3.org/2000/svg" width="90" height="40"><circle r="30"/></svg>',
    "text/one.md": "As @first says.[^a] Again.[^a] Lost.[^b]\n\n[^a]: A footnote.\n\n![A map](map.svg)\n\n"
    "2. two\n3. three\n\n"
    "$$\\begin{aligned} a &= \\binom{n}{k} \\\\ b &= 2 \\end{aligned}$$\n\n{{ show fall, counts }}\n",
    "config/studies/one.yaml": """
title: One
prose: text/one.md
datasets: {counts_data: {files: counts.csv}}
simulations: {run: {model: decay, until: 2}}
sweeps: {rates: {model: decay, vary: {k: [0.1, 0.5, 2]}, until: 4, every: 0.1}}
figures:
  fall: {kind: time_series, of: run, y_label: $R_0$, size: [3, 2], caption: Decay of $x$.}
  counts: {kind: time_series, of: counts_data, y_label: "\\U00016FE4", caption: Counts.}
  slide: {kind: slider, of: rates, caption: Rates.}
tables: {ends: {columns: [Name, $x_1$], rows: {"50% & more": [run.x_final]}, digits: 2, caption: Ends.}}
claims: {end: {statement: It ends at 1/e., published: 0.368, value: run.x_final}}
""",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return built_project(tmp_path_factory.mktemp("paper"), FILES)


def on_the_built_paper(test):
    return pytest.mark.opt_in(pytest.mark.xdist_group("paper")(test))


@on_the_built_paper
def test_both_forms_have_the_front_matter_notes_and_references(folder):
    page = (folder / "results/report.html").read_text(encoding="utf-8")
    assert page.count("<script") == 1 and 'href="javascript' not in page and '<ol start="2">' in page
    texts = [html.unescape(re.sub("<[^>]+>", "", page))]
    if shutil.which("pdftotext"):
        texts.append(subprocess.check_output(["pdftotext", folder / "results/report.pdf", "-"], text=True))
    for text in (" ".join(text.split()) for text in texts):
        wanted = [
            "2027-03-01",
            "ends at 0.368 (Müller et al. 1999), as Figure 1.2a shows",
            "Müller et al. (1999) says",
            "A footnote",
            "A map",
        ]
        assert [words for words in wanted if words not in text] == []
        assert (
            text.count("A footnote") == 1 and text.count(MARKUP) == 2 and "Never named" not in text and "&=" not in text
        )


@on_the_built_paper
def test_figures_and_tables_are_as_the_journal_wants(folder):
    run, counts = ((folder / f"results/one/figures/{name}.svg").read_text() for name in ("fall", "counts"))
    assert 'width="216pt" height="144pt"' in run and "#123456" in run and "DejaVuSerif" in run
    assert "Date in 2021" in counts and "1 May" in counts
    said = (folder / "said").read_text()
    assert "No installed font has" in said and said.count("line 1: the footnote [^b] is never defined") == 1
    assert r"50\% \& more & 0.37 \\" in (folder / "results/one/tables/ends.tex").read_text()


@on_the_built_paper
def test_a_sliders_frames_are_the_runs(folder):
    page = (folder / "results/report.html").read_text(encoding="utf-8")
    frames = json.loads(re.search("data-paths='(.*?)'", page)[1])
    assert len(frames) == len({path for (path,) in frames}) == 3


@on_the_built_paper
@needs_chromium
def test_a_users_page_in_a_browser(folder, tmp_path):
    found = browse(folder / "results/report.html", tmp_path, 360)
    assert found["sliders_move"] == [True] and found["broken"] == found["overflow"] == 0 and not found["dangling"]


@on_the_built_paper
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("binom", "bnom", r"one.md, line 10.*\\bnom is not known"), ("@first says", "[@frist]", "line 1.*frist.*first")],
)
def test_a_fault_in_the_prose_is_refused_with_its_place(folder, tmp_path, old, new, message):
    shutil.copytree(folder, tmp_path / "copy")
    edit(tmp_path / "copy/text/one.md", old, new)
    assert re.search(message, command("run", folder=tmp_path / "copy", expect=1).stderr)


@pytest.mark.parametrize(
    "formula", [r"\foo{x}", r"\frac{a}", "a & b", "x^{2", r"\begin{tikzcd}a\end{tikzcd}", r"\input{a}", "5%"]
)
def test_a_formula_that_would_change_is_refused(formula):
    with pytest.raises(KermackError, match="cannot typeset"):
        latex.elements(formula)


def test_dollars_are_not_formulas():
    assert latex.pieces("$5 and $6, at $R_0$") == ["$5 and $6, at ", "R_0", ""]
    assert latex.pieces(r"$x^$ or $\foo$") == ["$x^$ or ", r"\foo", ""]


def test_a_latex_table_holds_no_command_of_its_cells():
    table = pd.DataFrame({"$R_0$ in β": [r"\input{x} $y$ 5%", "[a]_#"], "n": [1234.5, -0.25]})
    assert as_latex(table, 3, labelled=False).splitlines()[2:6] == [
        r"$R_0${}in $\beta$ & n \\",
        r"\midrule",
        r"\textbackslash{}input\{x\} \$y\$ 5\% & 1,234 \\",
        r"{[}a{]}\_\# & $-$0.25 \\",
    ]


def test_bibtex_as_it_is_exported(tmp_path):
    text = r"""@string{pr = "Proc. R. Soc."}
    @ARTICLE{a:1, Author = "van den Driessche, P. and {World Health Organization}", Journal = pr, Year = {2002},
      Title = {On {SIR} \& $R_0$, 50% of it}, Pages = {29--48}, Doi = {10.1/a\_b},}"""
    work = read_works(write_files(tmp_path, {"a.bib": text}) / "a.bib", "a.bib")["a:1"]
    assert (work.cited, work.year) == ("van den Driessche and World Health Organization", "2002")
    assert (work.title, work.venue, work.details) == ("On SIR & $R_0$, 50% of it", "Proc. R. Soc.", "29–48")
    assert work.address == "https://doi.org/10.1/a_b"


@pytest.mark.parametrize(
    ("line", "message"),
    [("text.usetex: True", "not taken"), ("lines.linewdth: 2", "linewidth"), ("font.size: big", "")],
)
def test_a_style_file_names_its_bad_line(tmp_path, line, message):
    write_files(tmp_path, {"a.mplstyle": f"# ours\n{line}"})
    with pytest.raises(KermackError, match=f"a.mplstyle, line 2.*{message}"):
        look_of(Looks(style="a.mplstyle"), tmp_path)


def test_letters_come_from_another_font_or_are_named():
    others, missing = fonts.fallbacks("a𝒜\U00016fe4")  # matplotlib's own STIX has the second
    assert others and missing == "\U00016fe4"


@pytest.mark.parametrize(
    ("more", "difference", "note"),
    [
        ({"cause": {"text": "rounding", "value": "2.504"}, "difference": "slip"}, "slip", "Cause: rounding."),
        ({"cause": {"text": "rounding", "value": "2.51"}, "difference": "slip"}, None, "not known. We tried one"),
        ({"cause": {"text": "rounding", "value": "2.51"}, "difference": "conclusion"}, "conclusion", "not known"),
        ({}, None, "not known"),
    ],
)
def test_a_cause_is_stated_only_if_it_gives_the_published_value(more, difference, note):
    found = judge(Claim(statement="It is.", published="2.50", value="2.7", **more), Context())
    assert (found["verdict"], found["difference"]) == ("differs", difference) and note in found["note"]


def test_a_solver_is_blamed_only_with_a_test():
    with pytest.raises(ValueError, match="needs a 'cause'"):
        Claim(statement="It is.", published="2.5", value="2.7", difference="solver")


@pytest.mark.parametrize(
    ("written", "read"),
    [
        ("a\n$$\ny = a\n- b\n$$", "a\n$$y = a - b$$"),
        (r"\(x^2\) \[1\] `\(x^2\)`", r"$x^2$ \[1\] `\(x^2\)`"),
        (r"\begin{align*} a &= b \end{align*}", r"$$\begin{aligned} a &= b \end{aligned}$$"),
        ("| $|x|$ | $5 | $6 |", r"| $\|x\|$ | $5 | $6 |"),
    ],
)
def test_formulas_are_found_as_authors_write_them(written, read):
    assert tidied(written) == read


def test_years_and_codes_stay_as_they_are():
    table = pd.DataFrame({"year": [2019, 2020], "code": [7, 12345], "count": [2019, 12345]})
    assert cells_of(table, 3) == [["2019", "7", "2,019"], ["2020", "12,345", "12,345"]]
    assert cells_of(table[["code"]], 3, pd.DataFrame({"code": ["007", "12345"]})) == [["007"], ["12345"]]


@pytest.mark.parametrize(
    ("keys", "firsts", "lasts"),
    [
        ("of: [early, late]", ["2021-03-01", "2021-03-29"], ["2021-03-03", "2021-03-31"]),
        ("of: [late, run]", ["2021-03-29", "2021-03-29"], ["2021-03-31", "2021-04-12"]),
        ("of: [run, late], dates: 2021-03-01", ["2021-03-01", "2021-03-29"], ["2021-03-15", "2021-03-31"]),
    ],
)
def test_each_result_stands_at_its_own_dates(tmp_path, keys, firsts, lasts):
    study = f"""
title: Dates
datasets: {{early: {{files: early.csv}}, late: {{files: late.csv}}}}
simulations: {{run: {{model: weekly, until: 2, every: 1}}}}
figures: {{both: {{kind: time_series, show: ill, caption: Both, {keys}}}}}
"""
    files = {"config/studies/s.yaml": study}
    files["config/models/weekly.yaml"] = "time_unit: weeks\nstates: {ill: 1}\nequations: {ill: -ill}"
    for name, day in (("early", 1), ("late", 29)):
        files[f"{name}.csv"] = "date,ill\n" + "".join(f"2021-03-{day + n:02},{5 - n}\n" for n in range(3))
    context = Context(Project(write_files(tmp_path, files)))
    spec = context.project.study("s").spec
    context.results["run"] = simulate(spec.simulations["run"], context)
    for name, entry in spec.datasets.items():
        context.results[name] = clean(entry, replace(context, inputs=[tmp_path / f"{name}.csv"]))
    dates = figure_of(spec.figures["both"], context).numbers().groupby("series", sort=False)["date"]
    assert (list(dates.min()), list(dates.max())) == (firsts, lasts)


def test_a_reference_can_be_found_again(tmp_path):
    text = r"""@incollection{a, author = {Heesterbeek, JAP and King, Jr., Martin and others}, crossref = {b},
      title = {{R} {\textgreater} 1 in CD4\textsuperscript{+}},
      howpublished = {\url{https://x.org/~me/a_b--c}}, eprint = {1806.07366}}
    @book{b, title = {The book}, editor = {Ann Lee}, year = 2008, edition = {2}}"""
    work = read_works(write_files(tmp_path, {"a.bib": text}) / "a.bib", "a.bib")["a"]
    assert (work.authors, work.year) == ("J. A. P. Heesterbeek, M. King Jr. et al.", "2008")
    assert (work.title, work.venue, work.address) == ("R > 1 in CD4⁺", "The book", "https://x.org/~me/a_b--c")
    assert work.details == "Edited by A. Lee. Edition: 2. E-print: 1806.07366"


def test_a_conflict_is_not_recomputed():
    found = judge(Claim(statement="Days.", published="61", listing="55"), Context())
    assert (found["verdict"], found["difference"], found["recomputed"]) == ("differs", "conflict", None)
    assert judge(Claim(statement="Rate.", published="0.5", listing="0.50"), Context())["verdict"] == "reproduced"
