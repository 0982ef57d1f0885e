import csv
import io
import shutil
import subprocess

import pytest
from markdown_it import MarkdownIt
from markupsafe import escape

from permswarm.analysis import friedman, load, summary
from permswarm.analysis.tables.comparison_tables import friedman_table
from permswarm.analysis.tables.summary_tables import summary_table, wide_table
from permswarm.analysis.tables.table import to_csv, to_latex, to_markdown
from permswarm.cli.display import show
from tests.analysis.studies import AWKWARD, simulated, wide


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return load(simulated(tmp_path_factory.mktemp("study"), [*AWKWARD, "[1]", "*a--b", "\u03c9"]))


def test_csv_holds_no_formula_and_reads_back(results, tmp_path):
    text = to_csv(wide_table(results, "mean"))
    assert next(csv.reader(io.StringIO(text)))[1:3] == [AWKWARD[0], "'=1+1"]
    assert ",'=1+1," in to_csv(summary_table(results))
    (tmp_path / "means.csv").write_text(text, encoding="utf-8")
    shown = ["instance", "solver", "mean"]
    assert summary(tmp_path / "means.csv")[shown].equals(summary(results)[shown])


def test_negative_numbers_stay_numbers_in_csv():
    assert to_csv(wide_table(load(wide(a=[-1.5], b=[None])), "mean")) == "instance,a,b\ni0,-1.5,\n"


def test_markdown_renders_labels_as_text_and_the_best_in_bold(results):
    html = MarkdownIt().enable("table").render(to_markdown(wide_table(results, "mean")))
    for solver in results.solvers:
        assert f">{escape(solver)}</th>" in html
    best = summary(results).filter(solver=AWKWARD[0])["mean"]
    assert html.count("<strong>") == len(best)
    assert f"<strong>{best[1]:.1f}</strong>" in html


def test_the_terminal_shows_labels_as_text_and_splits_wide_tables(capsys):
    names = [*AWKWARD, "\x1b[31mred", *(f"solver-{j}" for j in range(16))]
    show([wide_table(load(wide(**{name: [j] for j, name in enumerate(names)})), "mean")])
    printed = capsys.readouterr().out
    assert all(name.replace("\x1b", r"\x1b") in printed for name in names)
    assert max(map(len, printed.splitlines())) <= 100


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")),
    reason="pdflatex and pdftotext are not installed",
)
def test_latex_compiles_with_labels_as_text(results, tmp_path):
    tests = friedman_table(friedman(results), 0.05)
    tables = "".join(map(to_latex, [summary_table(results), wide_table(results, "arpd"), tests]))
    assert r"\textbf{1.00}" in tables
    preamble = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    (tmp_path / "paper.tex").write_text(f"{preamble}\n{tables}\\end{{document}}", encoding="utf-8")
    for command in (
        "pdflatex -halt-on-error -interaction=batchmode paper.tex",
        "pdftotext paper.pdf",
    ):
        subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    text = (tmp_path / "paper.txt").read_text(encoding="utf-8")
    # LaTeX draws an underscore as a rule, which is not text.
    assert all(part in text for part in ["<b>a", "b & 50%</b>", "=1+1", "[1]", "*a--b", "\u03c9"])
