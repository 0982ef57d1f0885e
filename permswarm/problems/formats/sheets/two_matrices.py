"""A QAP's flows and distances: stacked, side by side or on two sheets."""

import re
from dataclasses import replace
from itertools import pairwise

from permswarm.errors import InputError
from permswarm.problems.formats.sheets.grid import Grid
from permswarm.problems.formats.sheets.margins import find_grid, has_numbers
from permswarm.problems.qap import QAP
from permswarm.text import Row, Rows


def find_pair(table: Rows, wanted: bool) -> tuple[Grid, Grid] | None:
    """Find a QAP's matrices. Unless a QAP is `wanted`, something must stand between them."""
    rows = table.rows
    pairs = list(enumerate(pairwise(rows), 1))
    numeric = [has_numbers(row) for row in rows]
    # The second matrix starts at its title or header, or else after a blank row.
    titled = [i for i, _ in pairs if numeric[i - 1] and not numeric[i]]
    spaced = [i for i, (above, row) in pairs if row.line > above.line + 1 and numeric[i - 1]]
    halved = [len(rows) // 2] if wanted else []
    for cut in titled[-1:] + (spaced if len(spaced) <= 3 else []) + halved:
        if any(numeric[:cut]) and any(numeric[cut:]):
            try:
                first, second = (
                    find_grid(table, rows[:cut], True),
                    find_grid(table, rows[cut:], True),
                )
            except InputError:
                continue
            square = first.is_square() and second.is_square() and first.width == second.width
            if (square and (wanted or first.width > 2)) or (wanted and cut in titled):
                return first, second
    return _halves(find_grid(table, rows, False)) if wanted else None


def _halves(grid: Grid) -> tuple[Grid, Grid]:
    n = min(grid.width, len(grid.rows))
    names, headings = grid.names or [], grid.headings or []
    if len(grid.rows) == 2 * n or (len(grid.rows) == 2 * n + 1 and grid.rows[0].cells == [str(n)]):
        rows = grid.rows[-2 * n :]
        return (
            replace(grid, rows=rows[:n], names=names[:n]),
            replace(grid, rows=rows[n:], names=names[n:], title=""),
        )
    if grid.width != 2 * n:
        raise grid.fault(
            f"a QAP needs two square matrices of one size, but there are {grid.shape()}; "
            "put the flows above the distances, or restore the table if it is cut short",
            -1,
        )
    left = [Row(line, cells[:n]) for line, cells in grid.rows]
    right = [Row(line, cells[n:]) for line, cells in grid.rows]
    return (
        replace(grid, rows=left, width=n, headings=headings[:n]),
        replace(grid, rows=right, width=n, headings=headings[n:], names=None, title="", corner=""),
    )


def matrix_role(title: str) -> str | None:
    found = re.findall(r"(?i)flow|dist", title)
    return {"flow": "flows", "dist": "distances"}[found[-1].lower()] if found else None


def read_qap(first: Grid, second: Grid) -> QAP:
    roles = [matrix_role(f"{grid.title} {grid.corner}") for grid in (first, second)]
    if roles[1] == "flows" != roles[0]:
        first, second = second, first
    flows, distances = first.matrix(), second.matrix(mirror=True)
    if len(flows) != len(distances):
        raise second.fault(
            f"there are {len(distances)} locations but {len(flows)} facilities; "
            "make both matrices the same size"
        )
    problem = QAP(flows, distances)
    problem.labels = first.item_labels()
    problem.place_labels = second.item_labels()
    return problem
