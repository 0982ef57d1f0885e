"""Tells a block of numbers apart from the title, header and row names around it."""

import warnings
from collections import Counter

from permswarm.errors import InputError
from permswarm.problems.formats.sheets import vocabulary
from permswarm.problems.formats.sheets.cells import (
    counts_up,
    is_remark,
    surplus_cells,
    without_total,
)
from permswarm.problems.formats.sheets.grid import Grid
from permswarm.text import Row, Rows
from permswarm.text.notation import looks_numeric, quoted


def _is_entry(cell: str) -> bool:
    """Say whether a cell is a number or stands for a missing one."""
    return looks_numeric(cell) or vocabulary.is_missing(cell)


def _is_word(cell: str) -> bool:
    return bool(cell) and not _is_entry(cell)


def has_numbers(row: Row) -> bool:
    return any(map(_is_entry, row.cells))


def find_grid(table: Rows, rows: list[Row], square: bool) -> Grid:
    """`square` says that a square is expected, which settles numbers used as names."""
    title, header, body = _parts(table, without_total(table, rows), square)
    header, body = _without_empty_columns(header, body)
    if header:
        if vocabulary.names_pairs(header.cells):
            raise table.fault(
                header.line, "a list of pairs is not supported; pivot it into a table of numbers"
            )
        header, body = _without_text_columns(table, header, body)
    widths = Counter(len(row.cells) for row in body)
    usual, agreeing = widths.most_common(1)[0]
    # The rows of a triangle all differ in length.
    width = usual if agreeing > 2 or 2 * agreeing > len(body) else max(widths)
    headings = header.cells if header else []
    width = max(width, len(headings))
    firsts = [row.cells[0] for row in body]
    named = width > 1 and _has_names(headings, firsts, width, square)
    if header and len(headings) < width - named:
        raise surplus_cells(table, body[0].line, width, len(headings))
    cornered = named and len(headings) == width
    if cornered and not square and counts_up(firsts) and not _heads_names(headings):
        warnings.warn(
            f"{table.source}: the column {quoted(headings[0])} counts upwards and was taken as "
            "names; head it name to confirm, or put a column of names before it",
            stacklevel=2,
        )
    return Grid(
        table,
        " ".join(cell for row in title for cell in row.cells),
        headings[0] if cornered else "",
        headings[cornered:] or None,
        firsts if named else None,
        [Row(row.line, row.cells[named:]) for row in body],
        width - named,
    )


def _parts(table: Rows, rows: list[Row], square: bool) -> tuple[list[Row], Row | None, list[Row]]:
    """Return the title's rows, the header and the rows of data."""
    start = _first_data_row(table, rows)
    # In a triangle, the first row can be a name alone.
    if start > 1 and rows[start - 2].cells[1:2] == rows[start - 1].cells:
        start -= 1
    above, body = rows[:start], [row for row in rows[start:] if not is_remark(row)]
    if above and _is_header(above[-1], body):
        return above[:-1], above[-1], body
    body = _without_empty_columns(None, body)[1]
    if len(body) > 1 and _is_header_of_numbers(table, body, square):
        return above, body[0], body[1:]
    return above, None, body


def _first_data_row(table: Rows, rows: list[Row]) -> int:
    """Skip titles and the header, but never a row that could be faulty data."""
    start = 0
    for i, row in enumerate(rows):
        entries, words = sum(map(_is_entry, row.cells)), sum(map(_is_word, row.cells))
        sentence = table.delimiter == " " and words > max(2, entries)
        if not entries or sentence:
            start = i + 1
        elif entries > 1 or not words or len(row.cells) == len(rows[-1].cells):
            break
    if start == len(rows):
        raise InputError(
            f"{table.source} holds no instance in a known format, and no table of numbers; "
            "check that it is the right file"
        )
    # A count alone may precede the numbers, as in QAPLIB and LOLIB.
    rest = len(rows) - start - 1
    counted = rest > 1 and len(rows[start + 1].cells) > 1 and rows[start].cells == [str(rest)]
    return start + counted


def _is_header(row: Row, body: list[Row]) -> bool:
    """A title may hold the delimiter too, but is seldom as wide as the rows."""
    widest = max(len(row.cells) for row in body)
    named = _is_word(body[0].cells[0])
    narrow = len(row.cells) < widest - named and any(" " in cell for cell in row.cells)
    prose = narrow or (not named and row.cells[0].count(" ") > 2)
    too_wide = len(row.cells) > max(widest, len(body)) + 1
    return len(row.cells) > 1 and not (prose or too_wide or is_remark(row))


def _is_header_of_numbers(table: Rows, body: list[Row], square: bool) -> bool:
    corner, *headings = body[0].cells
    names = [row.cells[0] for row in body[1:]]
    if _is_entry(corner):
        return square and len(names) == len(headings) + 1 and counts_up(body[0].cells)
    if corner == "".join(body[1].cells[1:2]):
        return False  # the corner is a blank diagonal's first cell
    if headings == names and any(map(_is_word, names)):
        return True
    if counts_up(headings):
        return _is_corner(corner) or headings == names
    if not all(heading.isdigit() for heading in headings) or len(set(headings)) < len(headings):
        return False
    if headings != names:
        return not corner and all(map(_is_word, names))
    if not (corner and _is_corner(corner)):
        # A symmetric matrix with a faulty first cell looks the same.
        warnings.warn(
            f"{table.source}, line {body[0].line}: the numbers in the first row and column were "
            'taken as names; write "name" in the corner to confirm',
            stacklevel=2,
        )
    return True


def _is_corner(cell: str) -> bool:
    """Say whether a cell heads a column of names."""
    if any(letter.isdigit() for letter in cell):
        return False
    known = vocabulary.role(cell) in ("name", "number") or vocabulary.words(cell)[:1] == ["from"]
    known |= " ".join(vocabulary.words(cell)) in ("sku", "batch", "lot", "part", "article")
    return not cell or known or vocabulary.is_job(cell) or vocabulary.is_machine(cell)


def _has_names(headings: list[str], firsts: list[str], width: int, square: bool) -> bool:
    if 2 * sum(map(_is_word, firsts)) > len(firsts):
        return True
    if square and width == len(firsts) + 1:
        return counts_up(firsts) or bool(
            headings and (_is_corner(headings[0]) or headings[1:] == firsts)
        )
    if len(headings) < width:
        return len(headings) == width - 1 and counts_up(firsts)
    numbered = len(firsts) > 3 and counts_up(firsts) and not vocabulary.is_machine(headings[0])
    return _heads_names(headings) or numbered


def _heads_names(headings: list[str]) -> bool:
    machines = [vocabulary.is_machine(heading) for heading in headings]
    return _is_corner(headings[0]) or (all(machines[1:]) and not machines[0])


def _keep(rows: list[Row], columns: list[int], width: int) -> list[Row]:
    """Rearrange the first `width` columns."""
    kept = []
    for line, cells in rows:
        padded = cells + [""] * (width - len(cells))
        chosen = [padded[column] for column in columns] + cells[width:]
        while len(chosen) > 1 and not chosen[-1]:
            chosen.pop()
        kept.append(Row(line, chosen))
    return kept


def _without_empty_columns(header: Row | None, body: list[Row]) -> tuple[Row | None, list[Row]]:
    rows = [header, *body] if header else body
    widest = max((row.cells for row in rows), key=len)
    empty = {i for i, cell in enumerate(widest) if not cell}
    for _, cells in rows:
        empty = {i for i in empty if i >= len(cells) or not cells[i]}
    if empty:
        rows = _keep(rows, [i for i in range(len(widest)) if i not in empty], len(widest))
    return (rows[0], rows[1:]) if header else (None, rows)


def _without_text_columns(table: Rows, header: Row, body: list[Row]) -> tuple[Row, list[Row]]:
    """Move a column of names to the front, and drop columns of remarks."""
    width = len(header.cells)
    text = [
        i
        for i in range(width)
        if len(body) > 1 and all(i < len(cells) and _is_word(cells[i]) for _, cells in body)
    ]
    if text in ([], [0]) or len(text) == width or len(body[0].cells) != width:
        return header, body
    # A first column of numbers that is headed "id" or the like gives way to the names.
    replaced = [0] if text[0] != 0 and _is_corner(header.cells[0]) else []
    distinct = len({cells[text[0]] for _, cells in body}) == len(body)
    front = text[:1] if distinct or text[0] == 0 else replaced
    for column in text:
        if column not in front:
            warnings.warn(
                f"{table.source}: the column {quoted(header.cells[column])} is text and left out",
                stacklevel=2,
            )
    order = front + [i for i in range(width) if i not in text and i not in replaced]
    corner = header.cells[0]
    header, *body = _keep([header, *body], order, width)
    if replaced:
        header.cells[0] = corner
    return header, body
