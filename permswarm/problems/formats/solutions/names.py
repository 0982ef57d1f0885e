"""A solution in the user's own names, and as a table of them."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from permswarm.problems.formats.options import nearest
from permswarm.problems.problem import Problem, Records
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
    if problem.kind == "qap":
        return [f"{place} -> {entry}" for place, entry in _pairs(problem, solution)]
    listed = np.flatnonzero(solution) if problem.binary else np.asarray(solution, int)
    return list(map((problem.labels or ()).__getitem__, listed.tolist()))


def _pairs(problem: Problem, solution: ArrayLike) -> list[tuple[str, str]]:
    places, entries = _columns(problem)
    return [(places[i], entries[entry]) for i, entry in enumerate(np.asarray(solution, int))]


def as_text(name: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    risky = name.startswith(("=", "+", "-", "@", "'")) and not looks_numeric(name)
    return f"'{name}" if risky else name


def to_rows(problem: Problem, solution: ArrayLike) -> list[list[str]]:
    """Give each place and its entry, and then the other columns that the item came with."""
    headings, details = other_columns(problem)
    items = range(problem.size) if problem.binary else np.asarray(solution, int).tolist()
    pairs = zip(_pairs(problem, solution), items, strict=True)
    rows = [header(problem) + headings, *([*pair, *details(item)] for pair, item in pairs)]
    return [[*map(as_text, row)] for row in rows]


def other_columns(problem: Problem) -> tuple[list[str], Callable[[int], list[str]]]:
    """Give the headings of the user's table, except that of the names, and an item's cells."""
    headings, rows, name_column = problem.records or Records([], [])
    kept = [j for j in range(len(headings)) if j != name_column]
    taken = header(problem)
    renamed = [headings[j] + " (given)" * (headings[j].casefold() in taken) for j in kept]
    return renamed, lambda item: ["".join(rows[item][j : j + 1]) for j in kept]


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
