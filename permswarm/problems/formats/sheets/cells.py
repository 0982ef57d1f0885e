"""What all spreadsheet layouts do with their cells."""

import warnings
from collections.abc import Sequence

import numpy as np

from permswarm.errors import InputError
from permswarm.jit import Floats
from permswarm.problems.formats.sheets.vocabulary import is_missing, is_total
from permswarm.text import Row, Rows
from permswarm.text.notation import looks_numeric, quoted

_CELLS_AT_ONCE = 10_000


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
    width, step = max(columns) + 1, max(1, _CELLS_AT_ONCE // len(columns))
    parts = []
    for start in range(0, len(rows), step):
        part = rows[start : start + step]
        full = (
            row.cells if len(row.cells) >= width else _padded(table, row, width) for row in part
        )
        cells = [cells[column] for cells in full for column in columns]
        parts.append(np.array(table.numbers(cells, (row.line for row in part for _ in columns))))
    return np.concatenate(parts).reshape(len(rows), len(columns))


def _padded(table: Rows, row: Row, width: int) -> list[str]:
    if not any(looks_numeric(cell) or is_missing(cell) for cell in row.cells):
        raise table.fault(
            row.line, "the row holds no numbers; remove it, or restore the file if it is cut short"
        )
    return row.cells + [""] * (width - len(row.cells))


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
