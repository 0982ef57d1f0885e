"""A knapsack's items, and the places in which a table may give its capacity."""

import re
from typing import NamedTuple

import numpy as np

from permswarm.errors import InputError
from permswarm.jit import Floats
from permswarm.phrases import counted
from permswarm.problems.formats.options import Options, chosen_capacity, negative_message
from permswarm.problems.formats.sheets import vocabulary
from permswarm.problems.formats.sheets.reading import Reading
from permswarm.text import Row, Rows
from permswarm.text.account import Account
from permswarm.text.notation import looks_numeric
from permswarm.text.rows import MOST_TITLE_ROWS

_CAPACITY = re.compile(r"(?i)[#\s]*+([^\d:=]{1,40}?)[\s:=]++([-\d.,]++)\s*+[^\W\d]{0,10}")


class Capacity(NamedTuple):
    line: int
    cell: str


def take_capacities(table: Rows) -> list[Capacity]:
    """Remove rows such as `capacity,50` from the top and the bottom of a table."""
    found, taken = [], set()
    for row in table.rows[:MOST_TITLE_ROWS] + table.rows[MOST_TITLE_ROWS:][-3:]:
        cells = [cell for cell in row.cells if cell]
        match = _CAPACITY.fullmatch(" ".join(cells)) if len(cells) <= 4 else None
        if match and vocabulary.role(match[1]) == "capacity":
            found.append(Capacity(row.line, next(filter(looks_numeric, cells), match[2])))
            taken.add(id(row))
    table.rows = [row for row in table if id(row) not in taken]
    return found


def items(
    table: Rows,
    rows: list[Row],
    values: Floats,
    capacities: list[Capacity],
    options: Options,
    account: Account,
) -> Reading:
    if len(negative := np.flatnonzero(values[:, 1] < 0)):
        first = negative[0]
        raise table.fault(rows[first].line, negative_message("a weight", values[first, 1]))
    stated = [table.number(cell, line, "the capacity") for line, cell in capacities]
    for value, (line, _) in zip(stated, capacities, strict=True):
        if value != stated[0]:
            earlier = table.place(capacities[0].line)
            raise table.fault(line, f"the capacity differs from {earlier}; give one")
    capacity = options.capacity
    if stated:
        place = f"{table.source}, {table.place(capacities[0].line)}"
        capacity = chosen_capacity(stated[0], place, options)
    if capacity is None:
        raise InputError(
            f"{table.source} gives no capacity; pass --capacity or add a row such as capacity,50"
        )
    summary = f"a knapsack of {counted(len(values), 'item')} and capacity {capacity}"
    arguments = {"values": values[:, 0], "weights": values[:, 1], "capacity": capacity}
    return Reading("knapsack", arguments, summary.removesuffix(".0"), account)
