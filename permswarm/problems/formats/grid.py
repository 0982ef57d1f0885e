"""A block of numbers in a spreadsheet, told apart from its title, header and row names."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from permswarm.errors import InputError
from permswarm.jit import Floats
from permswarm.problems.formats import vocabulary
from permswarm.problems.formats.cells import (
    checked_names,
    counts_up,
    is_remark,
    numbers_in,
    without_total,
)
from permswarm.problems.formats.passage import negative_message
from permswarm.text import Row, Rows
from permswarm.text.notation import looks_numeric, quoted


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

    def is_square(self) -> bool:
        return len(self.rows) == self.width

    def matrix(self, mirror: bool = False) -> Floats:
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
            placeholder = cells[i] in ("", "x", "X", "\u2013") or vocabulary.is_missing(cells[i])
            if placeholder and cells[i].casefold() != "nan":
                cells[i] = "0"
        if mirror:
            self._mirror()
        return self.values()[:, self._column_order()]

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


def _is_entry(cell: str) -> bool:
    return looks_numeric(cell) or vocabulary.is_missing(cell)


def has_numbers(row: Row) -> bool:
    return any(map(_is_entry, row.cells))


def find_grid(table: Rows, rows: list[Row], square: bool) -> Grid:
    """`square` says that a square is expected, which settles numbers used as names."""
    rows = without_total(table, rows)
    start = _first_data_row(table, rows)
    above, body = rows[:start], [row for row in rows[start:] if not is_remark(row)]
    header = (
        above.pop() if above and len(above[-1].cells) > 1 and not is_remark(above[-1]) else None
    )
    if header and _is_prose(header, body):
        above, header = [*above, header], None
    # In a triangle, the first row can be a name alone.
    if header is None and len(above) > 1 and above[-2].cells[1:2] == above[-1].cells:
        body.insert(0, above.pop())
        header = above.pop()
    if header is None and len(body) > 1 and _is_numeric_header(body, square):
        header = body.pop(0)
    header, body = _without_empty_columns(header, body)
    widths = Counter(len(row.cells) for row in body)
    width, agreeing = widths.most_common(1)[0]
    if (agreeing <= 2 and len(body) > 2) or len(body) <= 2:
        width = max(widths)
    heads = header.cells if header else None
    width = max(width, len(heads or []))
    named = _has_names(heads, [row.cells[0] for row in body], width, square)
    corner = ""
    if header and heads:
        if len(heads) < width - named:
            raise table.fault(
                header.line,
                f"the header has {len(heads)} cells but the rows have {width}; "
                "head each column, and quote any cell that holds the delimiter",
            )
        if named and len(heads) == width:
            corner, heads = heads[0], heads[1:]
    return Grid(
        table,
        " ".join(cell for row in above for cell in row.cells),
        corner,
        heads,
        [row.cells[0] for row in body] if named else None,
        [Row(row.line, row.cells[named:]) for row in body],
        width - named,
    )


def _first_data_row(table: Rows, rows: list[Row]) -> int:
    """Skip titles and the header, but never a row that could be faulty data."""
    start = 0
    for i, row in enumerate(rows):
        entries = sum(map(_is_entry, row.cells))
        words = sum(map(bool, row.cells)) - entries
        if not entries or (words > 2 and words > entries and not _is_entry(row.cells[0])):
            start = i + 1
        elif entries > 1 or words == 0:
            break
    if start == len(rows):
        raise InputError(
            f"{table.source} holds no instance in a known format, and no table of numbers; "
            "check that it is the right file"
        )
    # A count alone may precede the numbers, as in QAPLIB and LOLIB.
    rest = len(rows) - start - 1
    counts = rest > 1 and len(rows[start + 1].cells) > 1 and rows[start].cells == [str(rest)]
    return start + counts


def _is_prose(header: Row, body: list[Row]) -> bool:
    """A title that holds the delimiter is no header, unless it is as wide as the rows."""
    widest = max(len(row.cells) for row in body)
    named = not _is_entry(body[0].cells[0])
    narrow = len(header.cells) < widest - named and " " in header.cells[0]
    return narrow or len(header.cells) > max(widest, len(body)) + 1


def _is_numeric_header(body: list[Row], square: bool) -> bool:
    first, names = body[0].cells, [row.cells[0] for row in body[1:]]
    if first[1:] == names and not _is_entry(first[0]):
        return True
    if not first[0]:
        # The corner, unless it starts a blank diagonal.
        return (counts_up(first[1:]) and counts_up(names)) or (
            not any(map(_is_entry, names)) and all(names)
        )
    if _is_corner(first[0]):
        return counts_up(first[1:])
    return square and len(names) == len(first) and (first == names or counts_up(first))


def _is_corner(cell: str) -> bool:
    if any(letter.isdigit() for letter in cell):
        return False
    known = vocabulary.role(cell) in ("name", "number")
    return not cell or known or vocabulary.is_job(cell) or vocabulary.is_machine(cell)


def _has_names(heads: list[str] | None, firsts: list[str], width: int, square: bool) -> bool:
    text = sum(bool(cell) and not _is_entry(cell) for cell in firsts)
    if 2 * text > len(firsts) or (
        square and width == len(firsts) + 1 and (heads or counts_up(firsts))
    ):
        return width > 1
    if (
        not heads
        or width == 1
        or (square and width == len(firsts) and heads[0] and not counts_up(firsts))
    ):
        return False
    if len(heads) == width - 1:
        return counts_up(firsts) or heads == firsts
    if vocabulary.is_machine(heads[0]) and not _is_corner(heads[0]):
        return False
    machines = all(map(vocabulary.is_machine, heads[1:]))
    return _is_corner(heads[0]) or machines or (len(firsts) > 3 and counts_up(firsts))


def _without_empty_columns(header: Row | None, body: list[Row]) -> tuple[Row | None, list[Row]]:
    rows = [header, *body] if header else body
    empty = {
        i for i, cell in enumerate(max(rows, key=lambda row: len(row.cells)).cells) if not cell
    }
    for row in rows:
        empty = {i for i in empty if i >= len(row.cells) or not row.cells[i]}
    if empty:
        rows = [
            Row(line, [c for i, c in enumerate(cells) if i not in empty]) for line, cells in rows
        ]
    return (rows[0], rows[1:]) if header else (None, rows)
