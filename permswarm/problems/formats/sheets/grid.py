"""A block of numbers in a spreadsheet, with the names of its rows and columns."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from permswarm.errors import InputError
from permswarm.jit import Floats
from permswarm.problems.formats.passage import negative_message
from permswarm.problems.formats.sheets import vocabulary
from permswarm.problems.formats.sheets.cells import (
    checked_names,
    numbers_in,
)
from permswarm.text import Row, Rows
from permswarm.text.notation import quoted


@dataclass
class Grid:
    table: Rows
    title: str
    # The cell above the row names, and the headings of the other columns.
    corner: str
    headings: list[str] | None
    names: list[str] | None
    # Without their names.
    rows: list[Row]
    width: int

    def labels(self) -> tuple[str, ...] | None:
        return checked_names(self.table, self.rows, self.names) if self.names else None

    def shape(self) -> str:
        return f"{len(self.rows)} rows and {self.width} columns of numbers"

    def fault(self, message: str, row: int = 0) -> InputError:
        return self.table.fault(self.rows[row].line, message)

    def values(self) -> Floats:
        for i, row in enumerate(self.rows):
            if len(row.cells) > self.width:
                raise self.fault(
                    f"the row has {len(row.cells)} entries where others have {self.width}; "
                    "correct it, and quote any cell that holds the delimiter",
                    i,
                )
        return numbers_in(self.table, self.rows, range(self.width))

    def require_non_negative(self, values: Floats, what: str) -> None:
        if len(negative := np.argwhere(values < 0)):
            row, column = negative[0]
            raise self.fault(negative_message(what, values[row, column]), row)

    def column_labels(self) -> tuple[str, ...] | None:
        headings = self.headings or []
        distinct = all(headings) and len(set(headings)) == self.width
        return tuple(map(str, headings)) if distinct else None

    def item_labels(self) -> tuple[str, ...] | None:
        """The rows and columns of a matrix are the same items, so either may carry the names."""
        return self.labels() or self.column_labels()

    def first_column(self) -> list[str]:
        return [row.cells[0] if row.cells else "" for row in self.rows]

    def is_square(self) -> bool:
        return len(self.rows) == self.width

    def matrix(self, mirror: bool = False, missing_arcs: bool = False) -> Floats:
        """Read a square whose diagonal may be blank, or with `mirror` one triangle of it."""
        n = len(self.rows)
        if not self.is_square():
            raise self.fault(
                f"a square matrix is needed, but there are {self.shape()}; "
                "restore the table if it is cut short, or check --problem",
                min(self.width, n - 1),
            )
        for i, (_, cells) in enumerate(self.rows):
            cells += [""] * (n - len(cells))
            if vocabulary.is_blank_diagonal(cells[i]):
                cells[i] = "0"
        if mirror:
            self._mirror()
        values = self._values_or_infinity() if missing_arcs else self.values()
        return values[:, self._column_order()]

    def _values_or_infinity(self) -> Floats:
        rows, infinite = list(self.rows), {}
        for i, (line, cells) in enumerate(rows):
            if not vocabulary.INFINITY.isdisjoint(cells):
                infinite[i] = [cell in vocabulary.INFINITY for cell in cells]
                rows[i] = Row(line, ["0" if c in vocabulary.INFINITY else c for c in cells])
        values = replace(self, rows=rows).values()
        for i, columns in infinite.items():
            values[i, columns] = np.inf
        return values

    def distances(self) -> Floats:
        """Read a TSP's matrix, in which a whole triangle of zeros is padding and not free arcs."""
        matrix = self.matrix(mirror=True, missing_arcs=True)
        upper, lower = np.triu(matrix, 1), np.tril(matrix, -1)
        if len(matrix) <= 2 or upper.any() == lower.any():
            return matrix
        warnings.warn(
            f"{self.table.source}: one triangle holds only zeros, so the other was mirrored",
            stacklevel=2,
        )
        return matrix + (upper + lower).T

    def _mirror(self) -> None:
        cells = [row.cells for row in self.rows]
        upper = any(any(row[i + 1 :]) for i, row in enumerate(cells))
        lower = any(any(row[:i]) for i, row in enumerate(cells))
        if upper != lower and all(row[i].strip("0.,") == "" for i, row in enumerate(cells)):
            for i, row in enumerate(cells):
                for j in range(i):
                    row[j] = cells[j][i] = row[j] or cells[j][i]

    def _column_order(self) -> list[int]:
        """Match the columns to the rows by name, where both have the same names."""
        columns = {name.casefold(): i for i, name in enumerate(self.headings or [])}
        names = [name.casefold() for name in self.labels() or []]
        strays = [i for i, name in enumerate(names) if name not in columns]
        if names and not strays and len(set(names)) == len(names):
            return [columns[name] for name in names]
        if any(columns.get(name, i) != i for i, name in enumerate(names)) and strays:
            raise self.fault(
                f"no column is called {quoted(names[strays[0]])}; "
                "give the rows and the columns the same names",
                strays[0],
            )
        return list(range(self.width))
