"""Tables fit the page, by the word of pdflatex."""

import re
import shutil
import subprocess

import numpy as np
import pytest

from permswarm.analysis import friedman, load
from permswarm.analysis.tables.comparison_tables import friedman_table
from permswarm.analysis.tables.summary_tables import summary_table, wide_table
from permswarm.analysis.tables.table import to_latex
from tests.analysis.studies import AWKWARD, wide

LONG = ["W" * 70, "apso-bi (particles=100, w=0.7298, topology=ring)", "a_b--c" * 12, *AWKWARD]


def results_of(solvers, instances):
    values = np.random.default_rng(0).choice(9_000_000, (len(solvers), len(instances)), False)
    columns = dict(zip(solvers, values + 1_000_000, strict=True))
    return load({"instance": instances, **columns})


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")),
    reason="pdflatex and pdftotext are not installed",
)
@pytest.mark.parametrize("points", [10, 12])
def test_wide_tables_fit_and_lose_no_number(tmp_path, points):
    many = [*LONG, *(f"solver-{j}" for j in range(24))]
    few = results_of(LONG, LONG[:3])
    means = [
        wide_table(results_of(many, [*LONG, *(f"i{i}" for i in range(rows))]), "best")
        for rows in (0, 25, 50)
    ]
    tables = [*means, summary_table(few), friedman_table(friedman(few, all_pairs=True), 0.05, True)]
    tables.append(friedman_table(friedman(few, control=LONG[0]), 0.05))
    (tmp_path / "paper.tex").write_text(
        f"\\documentclass[{points}pt]{{article}}\\usepackage{{booktabs,longtable}}\n"
        + "\\begin{document}\n"
        + "\\clearpage\n".join(map(to_latex, tables))
        + "\\typeout{tables: \\thetable}\\end{document}"
    )
    for command in (
        "pdflatex -halt-on-error -interaction=batchmode paper.tex",
        "pdftotext -layout paper.pdf",
    ):
        subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    log = (tmp_path / "paper.log").read_text(errors="replace")
    assert not re.findall("(?:Overfull|Float too large).*", log)
    assert f"tables: {len(tables)}" in log
    printed = set((tmp_path / "paper.txt").read_text(encoding="utf-8").split())
    assert {cell.text for table in means for row in table.rows for cell in row[1:]} <= printed


def test_a_narrow_table_is_one_plain_tabular():
    table = wide_table(load(wide(a=[1], b=[2])), "rank")
    table.warnings = []
    assert to_latex(table).splitlines() == [
        r"% Needs \usepackage{booktabs}",
        *(r"\begin{table}[htbp]", r"\centering", r"\caption{Rank by mean value.}"),
        *(r"\smallskip", r"\small", r"\begin{tabular}{lrr}"),
        *(r"\toprule", r"instance & a & b \\", r"\midrule", r"i0 & \textbf{1} & 2 \\"),
        *(r"\bottomrule", r"\end{tabular}", r"\end{table}"),
    ]
