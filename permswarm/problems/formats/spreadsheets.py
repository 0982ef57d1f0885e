"""From the rows of a CSV, TSV or xlsx file to a problem."""

import re
import warnings
from dataclasses import replace
from itertools import pairwise

import numpy as np

from permswarm.errors import InputError
from permswarm.problems.flowshop import FlowShop
from permswarm.problems.formats import records, vocabulary
from permswarm.problems.formats.cells import counts_up
from permswarm.problems.formats.grid import Grid, find_grid, has_numbers
from permswarm.problems.formats.options import Options
from permswarm.problems.lop import LOP
from permswarm.problems.problem import Problem
from permswarm.problems.qap import QAP
from permswarm.problems.tsp import TSP
from permswarm.text import Row, Rows
from permswarm.text.rows import only_sheet


def read_workbook(sheets: dict[str, Rows], source: str, options: Options) -> Problem:
    named = {_matrix_role(name) for name in sheets} == {"flows", "distances"}
    if len(sheets) == 2 and (options.kind == "qap" or (named and options.kind is None)):
        grids = [
            replace(find_grid(table, table.rows, True), title=name)
            for name, table in sheets.items()
        ]
        return _qap(*grids)
    return read_table(only_sheet(sheets, source), options)


def read_table(table: Rows, options: Options) -> Problem:
    if not table.rows:
        raise InputError(f"{table.source} is empty; check that it is the right file")
    capacities = records.take_capacities(table)
    kind = options.kind or ("knapsack" if capacities else None)
    if kind in (None, "tsp", "knapsack") and (at := records.find_header(table)) is not None:
        return records.read_records(table, at, capacities, options)
    if kind in (None, "qap") and (pair := _two_matrices(table, kind == "qap")):
        return _qap(*pair)
    grid = find_grid(table, table.rows, kind in (None, "tsp", "lop"))
    kind = kind or _evident_kind(grid)
    if kind == "flowshop":
        return _flow_shop(find_grid(table, table.rows, False), options)
    problem: Problem
    if kind == "lop":
        problem = LOP(grid.matrix())
    elif kind == "tsp" and _holds_distances(grid, options):
        distances = grid.matrix(mirror=True)
        np.fill_diagonal(distances, 0)
        grid.require_non_negative(distances, "a distance")
        problem = TSP(distances)
    else:
        return _two_columns(grid, kind, capacities, options)
    problem.labels = _item_names(grid)
    return problem


def _item_names(grid: Grid) -> tuple[str, ...] | None:
    """The rows and columns of a matrix are the same items, so either may carry the names."""
    headings = grid.headings or []
    if grid.names or not all(headings) or len(set(headings)) != len(grid.rows):
        return grid.labels()
    return tuple(map(str, headings))


def _evident_kind(grid: Grid) -> str:
    if _jobs_in(grid):
        return "flowshop"
    if grid.is_square():
        matrix = grid.matrix(mirror=True)
        if (matrix == matrix.T).all() and not matrix.diagonal().any():
            return "tsp"
        readings = "distances (--problem tsp), gains (--problem lop)"
    elif grid.width in (2, 3):
        readings = "points (--problem tsp), items (--problem knapsack)"
    elif len(grid.rows) == 2 * grid.width or 2 * len(grid.rows) == grid.width:
        readings = "two matrices (--problem qap)"
    else:
        readings = "a matrix that is cut short (restore it)"
    grid.values()
    raise grid.fault(
        f"{grid.shape()} could be {readings} or processing times (--problem flowshop); say which"
    )


def _holds_distances(grid: Grid, options: Options) -> bool:
    if options.metric is not None or not grid.is_square():
        return grid.width > 3 and options.metric is None
    numbered = grid.width == 3 and counts_up([row.cells[0] for row in grid.rows if row.cells])
    if grid.width not in (2, 3) or (grid.width == 3 and not numbered):
        return True
    diagonal = ["".join(row.cells[i : i + 1]) for i, row in enumerate(grid.rows)]
    return len(set(diagonal)) == 1 or not any(cell.strip("0.,") for cell in diagonal)


def _two_columns(
    grid: Grid, kind: str, capacities: list[records.Capacity], options: Options
) -> Problem:
    """Read points or items whose columns have no known headings."""
    values, labels = grid.values(), grid.labels()
    firsts = [row.cells[0] for row in grid.rows if row.cells]
    if grid.width == 3 and counts_up(firsts):
        values, labels = values[:, 1:], labels or tuple(map(str, firsts))
    if values.shape[1] != 2:
        wanted = "x,y or latitude,longitude" if kind == "tsp" else "value,weight"
        raise grid.fault(
            f"there are {grid.shape()}; add a header that names the columns {wanted}"
            + (", or restore the matrix if it is cut short" if kind == "tsp" else "")
        )
    headings = (grid.headings or [])[-2:]
    roles = [vocabulary.role(heading) for heading in headings] or [None, None]
    if roles[0] in ("weight", "y", "longitude") or roles[1] in ("value", "x", "latitude"):
        values, headings = values[:, ::-1], headings[::-1]
    problem: Problem
    if kind == "tsp":
        usual = "great-circle" if {"latitude", "longitude"} & set(roles) else "euclidean"
        metric = options.metric or usual
        meaning = "latitude and longitude" if metric in ("great-circle", "GEO") else "x and y"
        problem = records.points(grid.table, grid.rows, values, metric)
    else:
        meaning = "value and weight"
        problem = records.items(grid.table, grid.rows, values, capacities, options)
    if headings:
        warnings.warn(
            f"{grid.table.source}: the columns {headings[0]!r} and {headings[1]!r} "
            f"were taken as {meaning}",
            stacklevel=2,
        )
    problem.labels = labels
    return problem


def _jobs_in(grid: Grid) -> str | None:
    headings, names = grid.headings or [""], grid.names or [""]
    if set(headings) == set(names):
        return None
    if all(map(vocabulary.is_machine, headings)) or all(map(vocabulary.is_job, names)):
        return "rows"
    if all(map(vocabulary.is_job, headings)) or all(map(vocabulary.is_machine, names)):
        return "columns"
    if vocabulary.is_machine(grid.corner):
        return "columns"
    return "rows" if vocabulary.is_job(grid.corner) else None


def _flow_shop(grid: Grid, options: Options) -> FlowShop:
    if grid.headings and vocabulary.is_total(grid.headings[-1]):
        warnings.warn(f"{grid.table.source}: the column of totals is left out", stacklevel=2)
        rows = [Row(line, cells[: grid.width - 1]) for line, cells in grid.rows]
        grid = replace(grid, headings=grid.headings[:-1], rows=rows, width=grid.width - 1)
    times = grid.values()
    grid.require_non_negative(times, "a processing time")
    for what, cells, known in (
        ("row", grid.rows[0].cells, grid.headings),
        ("column", [row.cells[0] for row in grid.rows if row.cells], grid.names),
    ):
        if not known and len(cells) > 2 and counts_up(cells):
            warnings.warn(
                f"{grid.table.source}: the first {what} counts upwards but was read as times; "
                "if it holds names, add a header such as job,M1,M2",
                stacklevel=2,
            )
    if (options.jobs_in or _jobs_in(grid)) == "columns":
        problem = FlowShop(times.T, options.shop_objective)
        problem.labels = _item_names(replace(grid, names=None, rows=grid.rows[:1] * grid.width))
    else:
        problem = FlowShop(times, options.shop_objective)
        problem.labels = grid.labels()
    return problem


def _two_matrices(table: Rows, wanted: bool) -> tuple[Grid, Grid] | None:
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


def _matrix_role(title: str) -> str | None:
    found = re.findall(r"(?i)flow|dist", title)
    return {"flow": "flows", "dist": "distances"}[found[-1].lower()] if found else None


def _qap(first: Grid, second: Grid) -> QAP:
    roles = [_matrix_role(f"{grid.title} {grid.corner}") for grid in (first, second)]
    if roles[1] == "flows" != roles[0]:
        first, second = second, first
    flows, distances = first.matrix(), second.matrix(mirror=True)
    if len(flows) != len(distances):
        raise second.fault(
            f"there are {len(distances)} locations but {len(flows)} facilities; "
            "make both matrices the same size"
        )
    problem = QAP(flows, distances)
    problem.labels = _item_names(first)
    vars(problem)["place_labels"] = _item_names(second)
    return problem
