"""What all spreadsheet layouts do with their cells."""

import warnings
from collections.abc import Sequence

import numpy as np

from permswarm.errors import InputError
from permswarm.jit import Floats
from permswarm.problems.formats.sheets.vocabulary import is_total
from permswarm.text import Row, Rows
from permswarm.text.notation import looks_numeric, quoted


def is_remark(row: Row) -> bool:
    return row.cells[0].startswith("#") and not any(map(looks_numeric, row.cells))


def without_total(table: Rows, rows: list[Row]) -> list[Row]:
    if len(rows) < 2 or not any(map(is_total, rows[-1].cells[:3])):
        return rows
    warnings.warn(
        f"{table.source}, line {rows[-1].line}: the row of totals is left out", stacklevel=2
    )
    return rows[:-1]


def numbers_in(table: Rows, rows: Sequence[Row], columns: Sequence[int]) -> Floats:
    values = np.empty((len(rows), len(columns)))
    width = max(columns, default=-1) + 1
    for i, (line, cells) in enumerate(rows):
        if len(cells) < width and not any(map(looks_numeric, cells)):
            raise table.fault(
                line, "the row holds no numbers; remove it, or restore the file if it is cut short"
            )
        padded = cells + [""] * (width - len(cells))
        values[i] = [table.number(padded[column], line) for column in columns]
    return values


def surplus_cells(table: Rows, line: int, cells: int, headings: int) -> InputError:
    return table.fault(
        line,
        f"the row has {cells} cells but the header has {headings}; "
        "head each column, and quote any cell that holds the delimiter",
    )


def checked_names(table: Rows, rows: Sequence[Row], names: Sequence[str]) -> tuple[str, ...]:
    """The answer is given in these names, so each row needs its own."""
    lines: dict[str, int] = {}
    for row, name in zip(rows, names, strict=True):
        if not name:
            raise table.fault(row.line, "the row has no name; name all rows or none")
        if name in lines:
            raise table.fault(
                row.line,
                f"{quoted(name)} was already given on line {lines[name]}; "
                "remove the row or give it its own name",
            )
        lines[name] = row.line
    return tuple(map(str, names))


def counts_up(cells: Sequence[str]) -> bool:
    """Say whether the cells are 1, 2, 3, ... or 0, 1, 2, ..."""
    return any(
        all(cell == str(number) for number, cell in enumerate(cells, first)) for first in (0, 1)
    )
