"""A solution in the user's own names, and as a table of them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from permswarm.problems.formats.options import nearest
from permswarm.problems.problem import Problem
from permswarm.text import Row, Rows
from permswarm.text.notation import looks_numeric, quoted


def entry_labels(problem: Problem) -> tuple[str, ...] | None:
    """Return the names of what a solution lists, which for a QAP are the locations."""
    return getattr(problem, "place_labels", None) if problem.kind == "qap" else problem.labels


def _or_numbers(labels: Sequence[str] | None, size: int) -> Sequence[str]:
    return labels or [str(number) for number in range(1, size + 1)]


def header(problem: Problem) -> list[str]:
    if problem.binary:
        return ["item", "packed"]
    return ["facility", "location"] if problem.kind == "qap" else ["position", "name"]


def _columns(problem: Problem) -> tuple[Sequence[str], Sequence[str]]:
    """Return the names of a solution's places, and those of the entries that it can hold."""
    own_places = problem.labels if problem.binary or problem.kind == "qap" else None
    entries = ["0", "1"] if problem.binary else _or_numbers(entry_labels(problem), problem.size)
    return _or_numbers(own_places, problem.size), entries


def solution_names(problem: Problem, solution: ArrayLike) -> list[str] | None:
    """Return the order, the packed items or each "facility -> location", if the file had names."""
    if not (problem.labels or entry_labels(problem)):
        return None
    pairs = _pairs(problem, solution)
    if problem.binary:
        return [item for item, packed in pairs if packed == "1"]
    return [f"{place} -> {entry}" if problem.kind == "qap" else entry for place, entry in pairs]


def _pairs(problem: Problem, solution: ArrayLike) -> list[tuple[str, str]]:
    places, entries = _columns(problem)
    return [(places[i], entries[entry]) for i, entry in enumerate(np.asarray(solution, int))]


def as_text(name: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    risky = name.startswith(("=", "+", "-", "@", "'")) and not looks_numeric(name)
    return f"'{name}" if risky else name


def to_rows(problem: Problem, solution: ArrayLike) -> list[list[str]]:
    return [header(problem), *([*map(as_text, pair)] for pair in _pairs(problem, solution))]


def from_rows(problem: Problem, table: Rows, rows: list[Row]) -> list[int]:
    """Read back what `to_rows` gave, with the rows in any order."""
    columns = [
        {name: i for i, name in enumerate(names)}
        | {as_text(name): i for i, name in enumerate(names)}
        for names in _columns(problem)
    ]
    solution: dict[int, int] = {}
    for line, cells in rows:
        pair = [*cells, ""][:2]
        for what, cell, known in zip(header(problem), pair, columns, strict=True):
            if cell not in known:
                some = list(known)[:2000]
                raise table.fault(line, nearest(what, cell, some, "check it against the instance"))
        place, entry = columns[0][pair[0]], columns[1][pair[1]]
        if place in solution:
            raise table.fault(line, f"{quoted(pair[0])} is repeated; give it once")
        solution[place] = entry
    return [solution[place] for place in sorted(solution)]
