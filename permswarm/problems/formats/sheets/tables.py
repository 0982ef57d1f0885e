"""From the rows of a CSV, TSV or xlsx file to a problem."""

import warnings
from dataclasses import replace

import numpy as np

from permswarm.errors import InputError
from permswarm.problems.formats.options import Options
from permswarm.problems.formats.sheets import records, vocabulary
from permswarm.problems.formats.sheets.cells import counts_up
from permswarm.problems.formats.sheets.grid import Grid
from permswarm.problems.formats.sheets.jobs import jobs_in, read_flow_shop
from permswarm.problems.formats.sheets.margins import find_grid
from permswarm.problems.formats.sheets.two_matrices import find_pair, matrix_role, read_qap
from permswarm.problems.lop import LOP
from permswarm.problems.problem import Problem
from permswarm.problems.tsp import TSP
from permswarm.text import Rows
from permswarm.text.rows import only_sheet


def read_workbook(sheets: dict[str, Rows], source: str, options: Options) -> Problem:
    named = {matrix_role(name) for name in sheets} == {"flows", "distances"}
    if len(sheets) == 2 and (options.kind == "qap" or (named and options.kind is None)):
        grids = [
            replace(find_grid(table, table.rows, True), title=name)
            for name, table in sheets.items()
        ]
        return read_qap(*grids)
    return read_table(only_sheet(sheets, source), options)


def read_table(table: Rows, options: Options) -> Problem:
    if not table.rows:
        raise InputError(f"{table.source} is empty; check that it is the right file")
    capacities = records.take_capacities(table)
    kind = options.kind or ("knapsack" if capacities else None)
    if kind in (None, "tsp", "knapsack") and (at := records.find_header(table)) is not None:
        return records.read_records(table, at, capacities, options)
    if kind in (None, "qap") and (pair := find_pair(table, kind == "qap")):
        return read_qap(*pair)
    grid = find_grid(table, table.rows, kind in (None, "tsp", "lop"))
    kind = kind or _evident_kind(grid)
    if kind == "flowshop":
        return read_flow_shop(find_grid(table, table.rows, False), options)
    problem: Problem
    if kind == "lop":
        problem = LOP(grid.matrix())
    elif kind == "tsp" and _holds_distances(grid, options):
        distances = grid.distances()
        np.fill_diagonal(distances, 0)
        grid.require_non_negative(distances, "a distance")
        problem = TSP(distances)
    else:
        return _two_columns(grid, kind, capacities, options)
    problem.labels = grid.item_labels()
    return problem


def _evident_kind(grid: Grid) -> str:
    if jobs_in(grid):
        return "flowshop"
    if grid.is_square():
        matrix = grid.matrix(mirror=True, missing_arcs=True)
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
    numbered = grid.width == 3 and counts_up(grid.first_column())
    if grid.width not in (2, 3) or (grid.width == 3 and not numbered):
        return True
    diagonal = ["".join(row.cells[i : i + 1]) for i, row in enumerate(grid.rows)]
    return len(set(diagonal)) == 1 or not any(cell.strip("0.,") for cell in diagonal)


def _two_columns(
    grid: Grid, kind: str, capacities: list[records.Capacity], options: Options
) -> Problem:
    """Read points or items whose columns have no known headings."""
    values, labels = grid.values(), grid.labels()
    firsts = grid.first_column()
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
            f"were taken as {meaning}; if that is wrong, give them these headings",
            stacklevel=2,
        )
    problem.labels = labels
    return problem
