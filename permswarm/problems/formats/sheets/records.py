"""Spreadsheets with one row a point or an item."""

import re
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from permswarm.errors import InputError
from permswarm.jit import Floats
from permswarm.problems.formats.options import MOST_ITEMS, Options
from permswarm.problems.formats.passage import negative_message
from permswarm.problems.formats.pisinger import chosen_capacity
from permswarm.problems.formats.sheets import vocabulary
from permswarm.problems.formats.sheets.cells import (
    checked_names,
    is_remark,
    numbers_in,
    surplus_cells,
    without_total,
)
from permswarm.problems.knapsack import Knapsack
from permswarm.problems.problem import Problem
from permswarm.problems.tsp import TSP
from permswarm.text import Row, Rows
from permswarm.text.notation import looks_numeric, quoted

_MOST_TITLE_ROWS = 30
_CAPACITY = re.compile(r"(?i)[#\s]*+([^\d:=]{1,40}?)[\s:=]++([-\d.,]++)\s*+[^\W\d]{0,10}")


class Capacity(NamedTuple):
    line: int
    cell: str


def take_capacities(table: Rows) -> list[Capacity]:
    """Remove rows such as `capacity,50` from the top and the bottom of a table."""
    found = []
    for row in table.rows[:_MOST_TITLE_ROWS] + table.rows[_MOST_TITLE_ROWS:][-3:]:
        cells = [cell for cell in row.cells if cell]
        match = _CAPACITY.fullmatch(" ".join(cells)) if len(cells) <= 4 else None
        if match and vocabulary.role(match[1]) == "capacity":
            found.append(Capacity(row.line, next(filter(looks_numeric, cells), match[2])))
    lines = {capacity.line for capacity in found}
    table.rows = [row for row in table if row.line not in lines]
    return found


def find_header(table: Rows) -> int | None:
    for i, row in enumerate(table.rows[:_MOST_TITLE_ROWS]):
        if vocabulary.names_columns(row.cells):
            # A matrix may call its rows and columns x, y and z.
            below = {other.cells[0] for other in table.rows[i + 1 : i + len(row.cells) + 1]}
            return None if below.issuperset(row.cells[1:]) else i
    return None


def read_records(table: Rows, at: int, capacities: list[Capacity], options: Options) -> Problem:
    header = table.rows[at]
    rows = [row for row in table.rows[at + 1 :] if not is_remark(row)]
    if not rows:
        raise table.fault(header.line, "no rows follow the header; add them")
    roles = _roles(table, header, rows)
    pair = _chosen_pair(table, header, roles, options)
    wanted = [*pair, "z"] if pair[0] == "x" and "z" in roles else list(pair)
    for name in wanted:
        if roles.count(name) > 1:
            raise table.fault(header.line, f"two columns could hold the {name}; rename one")
    columns = [roles.index(name) for name in wanted]
    rows = without_total(table, rows)
    if pair[0] == "value" and "capacity" in roles:
        column = roles.index("capacity")
        filled = [row for row in rows if any(row.cells[column : column + 1])]
        capacities += [Capacity(row.line, row.cells[column]) for row in filled]
    values = numbers_in(table, rows, columns)
    problem: Problem
    if pair[0] == "value":
        _warn_of_quantities(table, header)
        problem = items(table, rows, values, capacities, options)
    else:
        usual = "great-circle" if pair[0] == "latitude" else "euclidean"
        problem = points(table, rows, values, options.metric or usual)
    problem.labels = _names(table, rows, roles, columns)
    return problem


def _roles(table: Rows, header: Row, rows: list[Row]) -> list[str | None]:
    cells = header.cells
    if table.delimiter == " ":
        cells = [cell for cell in cells if cell != "#" or len(cells) == len(rows[0].cells)]
    roles = [vocabulary.role(cell) if cell else "number" for cell in cells]
    # R leaves the column of row names without a heading.
    if all(len(row.cells) == len(roles) + 1 and not looks_numeric(row.cells[0]) for row in rows):
        return ["name", *roles]
    for row in rows:
        if len(row.cells) != len(roles) and (
            table.delimiter == " " or any(map(looks_numeric, row.cells[len(roles) :]))
        ):
            raise surplus_cells(table, row.line, len(row.cells), len(roles))
    return roles


def _chosen_pair(
    table: Rows, header: Row, roles: list[str | None], options: Options
) -> tuple[str, str]:
    pairs = [pair for pair in vocabulary.PAIRS if set(pair) <= set(roles)]
    wanted = [pair for pair in pairs if (pair[0] == "value") == (options.kind == "knapsack")]
    if options.kind is not None and wanted:
        pairs = wanted
    if len(pairs) == 1:
        return pairs[0]
    if pairs[-1][0] == "value":
        remedy = "both points and items; pass --problem tsp or --problem knapsack"
    elif options.metric is None:
        remedy = "both x/y and latitude/longitude; pass --metric euclidean or --metric great-circle"
    else:
        return pairs[0 if options.metric in ("great-circle", "GEO") else 1]
    raise table.fault(header.line, f"the columns give {remedy}")


def _warn_of_quantities(table: Rows, header: Row) -> None:
    for cell in header.cells:
        if vocabulary.words(cell) in (["quantity"], ["qty"], ["count"], ["copies"]):
            warnings.warn(
                f"{table.source}: the column {quoted(cell)} is ignored; each row is one item",
                stacklevel=2,
            )


def _names(
    table: Rows, rows: list[Row], roles: list[str | None], used: list[int]
) -> tuple[str, ...] | None:
    """Take the best column that tells the rows apart: names, then leading text, then numbers."""
    named = [i for i, role in enumerate(roles) if role == "name"]
    leading = [i for i in range(min(used)) if roles[i] is None]
    numbered = [i for i, role in enumerate(roles) if role == "number"]
    repeating = None
    for column in named + leading + numbered:
        cells = ["".join(row.cells[column : column + 1]) for row in rows]
        if not any(cells) or (column in leading and all(map(looks_numeric, filter(None, cells)))):
            continue
        if all(cells) and len(set(cells)) == len(cells):
            return tuple(map(str, cells))
        repeating = repeating or cells
    return checked_names(table, rows, repeating) if repeating else None


def points(table: Rows, rows: Sequence[Row], values: Floats, metric: str) -> TSP:
    _require_few_enough(table, rows)
    if metric == "great-circle":
        for column, (what, most) in enumerate((("latitude", 90), ("longitude", 360))):
            if len(stray := np.flatnonzero(np.abs(values[:, column]) > most)):
                raise table.fault(
                    rows[stray[0]].line,
                    f"the {what} {values[stray[0], column]:g} is outside -{most}..{most}; "
                    "give degrees, and check which column is which",
                )
    return TSP(coordinates=values, metric=metric)


def items(
    table: Rows, rows: Sequence[Row], values: Floats, capacities: list[Capacity], options: Options
) -> Knapsack:
    _require_few_enough(table, rows)
    if len(negative := np.flatnonzero(values[:, 1] < 0)):
        first = negative[0]
        raise table.fault(rows[first].line, negative_message("a weight", values[first, 1]))
    stated = [table.number(cell, line, "the capacity") for line, cell in capacities]
    for value, (line, _) in zip(stated, capacities, strict=True):
        if value != stated[0]:
            raise table.fault(
                line, f"the capacity differs from line {capacities[0].line}; give one"
            )
    capacity = options.capacity
    if stated:
        capacity = chosen_capacity(stated[0], table.source, capacities[0].line, options)
    if capacity is None:
        raise InputError(
            f"{table.source} gives no capacity; pass --capacity or add a row such as capacity,50"
        )
    return Knapsack(values[:, 0], values[:, 1], capacity)


def _require_few_enough(table: Rows, rows: Sequence[Row]) -> None:
    if len(rows) > MOST_ITEMS:
        raise table.fault(
            rows[MOST_ITEMS].line,
            f"there are more rows than the limit of {MOST_ITEMS:,}; use fewer",
        )
