"""A flow shop's table of jobs and machines."""

import warnings
from dataclasses import replace

from permswarm.jit import Floats
from permswarm.problems.flowshop import FlowShop
from permswarm.problems.formats.options import Options
from permswarm.problems.formats.sheets import vocabulary
from permswarm.problems.formats.sheets.cells import counts_up
from permswarm.problems.formats.sheets.grid import Grid
from permswarm.text import Row


def jobs_in(grid: Grid) -> str | None:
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


def _times_only(grid: Grid) -> Grid:
    headings = grid.headings or []
    others = [i for i, heading in enumerate(headings) if vocabulary.is_not_a_time(heading)]
    if not others or len(others) == grid.width:
        return grid
    listed = ", ".join(repr(headings[i]) for i in others)
    warnings.warn(f"{grid.table.source}: left out {listed}, being no machine", stacklevel=2)

    def kept(cells: list[str]) -> list[str]:
        return [cell for i, cell in enumerate(cells) if i not in others]

    rows = [Row(line, kept(cells)) for line, cells in grid.rows]
    return replace(grid, headings=kept(headings), rows=rows, width=grid.width - len(others))


def _stands_out(times: Floats) -> bool:
    """Say whether the first column looks like order or part numbers."""
    first, others = times[:, 0], times[:, 1:]
    return bool(others.size and len(set(first)) == len(first) and first.min() > 5 * others.max())


def read_flow_shop(grid: Grid, options: Options) -> FlowShop:
    grid = _times_only(grid)
    times = grid.values()
    grid.require_non_negative(times, "a processing time")
    for what, cells, known in (
        ("row", grid.rows[0].cells, grid.headings),
        ("column", grid.first_column(), grid.names),
    ):
        if not known and len(cells) > 2 and counts_up(cells):
            warnings.warn(
                f"{grid.table.source}: the first {what} counts upwards but was read as times; "
                "if it holds names, add a header such as job,M1,M2",
                stacklevel=2,
            )
    if not grid.names and _stands_out(times):
        warnings.warn(
            f"{grid.table.source}: the first column is far larger than the others but was read as "
            'times; if it holds names, head it "job"',
            stacklevel=2,
        )
    if (options.jobs_in or jobs_in(grid)) == "columns":
        problem = FlowShop(times.T, options.shop_objective)
        problem.labels = grid.column_labels()
    else:
        problem = FlowShop(times, options.shop_objective)
        problem.labels = grid.labels()
    return problem
