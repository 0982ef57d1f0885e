"""A table as it is shown, and its CSV, Markdown and LaTeX forms. Labels always stay text."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from permswarm.analysis.wording import ABSENT
from permswarm.phrases import printable


class Cell(NamedTuple):
    text: str
    value: float | None = None  # unrounded, for CSV
    best: bool = False


def figure(value: float | None, write: Callable[[Any], str], best: bool = False) -> Cell:
    return Cell(ABSENT) if value is None else Cell(write(value), value, best)


def label(text: str) -> Cell:
    return Cell(printable(text))


@dataclass
class Table:
    title: str
    header: list[str]
    rows: list[list[Cell]]
    text_columns: int  # so many labels come before the numbers
    caption: str = ""
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.title, self.caption = printable(self.title), printable(self.caption)
        self.header = [printable(name) for name in self.header]
        self.warnings = [printable(note) for note in self.warnings]


def to_csv(table: Table) -> str:
    def text(cell: str) -> str:
        # A spreadsheet would run this as a formula.
        return f"'{cell}" if re.match(r"\s*[=+@-]", cell) else cell

    def entry(cell: Cell, column: int) -> str:
        if cell.value is not None:
            return repr(cell.value).removesuffix(".0")
        return "" if cell.text == ABSENT and column >= table.text_columns else text(cell.text)

    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(text, table.header))
    writer.writerows([entry(cell, j) for j, cell in enumerate(row)] for row in table.rows)
    return out.getvalue()


def to_markdown(table: Table) -> str:
    def text(cell: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|&~$#])", r"\\\1", cell)

    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |"

    numbers = len(table.header) - table.text_columns
    lines = [
        f"### {text(table.title)}\n",
        line(map(text, table.header)),
        line([":--"] * table.text_columns + ["--:"] * numbers),
        *(
            line(f"**{text(cell.text)}**" if cell.best else text(cell.text) for cell in row)
            for row in table.rows
        ),
        # A sentence that starts with a label must not become a list item.
        *(
            "\n" + re.sub(r"^([0-9]*)([-+.)=])", r"\1\\\2", text(note))
            for note in [table.caption, *table.warnings]
            if note
        ),
    ]
    return "\n".join(lines) + "\n"


_LATEX = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    # At the start of a row, these would be read as options of the line break before it.
    "[": "{[}",
    "*": "{*}",
}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa mu nu xi pi"
_GREEK += " rho sigma tau phi chi psi omega"
_LATEX |= {
    unicodedata.lookup(f"GREEK SMALL LETTER {name}"): f"$\\{name}$" for name in _GREEK.split()
}
_LATEX["\u03bb"] = r"$\lambda$"
# More rows than this do not fit on a page, which a float must.
MOST_FLOAT_ROWS = 40
_COMPACT = r"\footnotesize\setlength{\tabcolsep}{3pt}"


def to_latex(table: Table) -> str:
    def text(cell: str) -> str:
        return re.sub("-(?=-)", "-{}", "".join(_LATEX.get(letter, letter) for letter in cell))

    def entry(cell: Cell) -> str:
        written = text(cell.text)
        if cell.value is not None:
            written = re.sub(r"e\+?(-?)0*([0-9]+)$", r"${}\\times10^{\1\2}$", written)
            written = re.sub("^-", "$-$", written)
        return f"\\textbf{{{written}}}" if cell.best else written

    layout = "l" * table.text_columns + "r" * (len(table.header) - table.text_columns)
    notes = " ".join(filter(None, [f"{table.title}.", table.caption, *table.warnings]))
    caption = f"\\caption{{{text(notes)}}}"
    head = [r"\toprule", " & ".join(map(text, table.header)) + r" \\", r"\midrule"]
    body = [*(" & ".join(map(entry, row)) + r" \\" for row in table.rows), r"\bottomrule"]
    if len(table.rows) > MOST_FLOAT_ROWS:
        lines = [
            r"% Needs \usepackage{booktabs,longtable}",
            "{" + _COMPACT,
        ]
        lines += [f"\\begin{{longtable}}{{{layout}}}", caption + r" \\", *head, r"\endfirsthead"]
        lines += [*head, r"\endhead", *body, r"\end{longtable}}"]
    else:
        lines = [r"% Needs \usepackage{booktabs}", r"\begin{table}[htbp]", r"\centering"]
        lines += [caption, r"\smallskip", _COMPACT if len(table.header) > 7 else r"\small"]
        lines += [f"\\begin{{tabular}}{{{layout}}}", *head, *body]
        lines += [r"\end{tabular}", r"\end{table}"]
    return "\n".join(lines) + "\n"


EXPORTS = {"csv": to_csv, "markdown": to_markdown, "latex": to_latex}
