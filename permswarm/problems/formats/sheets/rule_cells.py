"""From the cells of rule columns to the keywords that the problems take."""

import math
import re
from typing import Any, NamedTuple

from permswarm.problems.formats.sheets import vocabulary
from permswarm.problems.formats.sheets.reading import Reading
from permswarm.text import Rows
from permswarm.text.clock import minutes_of, without_date
from permswarm.text.notation import quoted

_RANGE = re.compile(r"\s*+(?:[-\u2013\u2014]|\.\.|\bto\b|\bbis\b)\s*+")
_MINUTES = re.compile(r"(?i)\s*+min(?:ute)?s?\.?$")
_NO_RULE = {"", "any", "anytime", "any time", *vocabulary.NULLS}
_KEYWORDS = {"priority": "weights"}


class Column(NamedTuple):
    heading: str
    cells: dict[int, str]  # by line


def rules_in(
    table: Rows, columns: dict[str, Column], reading: Reading, has_speed: bool
) -> dict[str, Any]:
    rules: dict[str, Any] = {}
    size, known = max(reading.items_by_line.values()) + 1, set(reading.labels or ())
    for role, column in columns.items():
        entries = _by_item(table, column, reading, known)
        if role in ("earliest", "latest", "window"):
            windows = rules.setdefault("windows", [[None, None] for _ in range(size)])
            for item, (line, cell) in entries.items():
                sides = (
                    _window(table, line, cell)
                    if role == "window"
                    else {int(role == "latest"): cell}
                )
                for side, text in sides.items():
                    windows[item][side] = _moment(table, line, text)
        elif role in ("after", "before", "next", "location"):
            pairs = rules.setdefault("before" if role in ("after", "before") else "fixed", [])
            for item, (_, cell) in entries.items():
                is_one = cell in known or role in ("next", "location")
                names = [cell] if is_one else re.split(";" if ";" in cell else "[,|]", cell)
                others = filter(str.strip, map(str, names))
                pairs += [(other, item) if role == "after" else (item, other) for other in others]
        else:
            amounts = {
                item: _amount(table, line, cell, role) for item, (line, cell) in entries.items()
            }
            rules[_KEYWORDS.get(role, role)] = [amounts.get(item) for item in range(size)]
            if role in ("pieces", "priority") and len(amounts) < size:
                reading.account.facts.append(f"an empty cell under {quoted(column.heading)} is 1")
    if has_speed and "windows" in rules:
        _doubt_minutes([time for window in rules["windows"] for time in window], reading)
    if "priority" in columns and "priority" in columns["priority"].heading.casefold():
        reading.account.facts.append("a higher priority weighs more")
    return rules


def _by_item(
    table: Rows, column: Column, reading: Reading, names: set[str]
) -> dict[int, tuple[int, str]]:
    """Give the line and the cell of each item that has one. An item may have several rows."""
    found: dict[int, tuple[int, str]] = {}
    for line, item in reading.items_by_line.items():
        cell = column.cells.get(line, "")
        is_given = cell in names or cell.casefold() not in _NO_RULE
        if is_given and found.setdefault(item, (line, cell))[1] != cell:
            earlier = table.place(found[item][0])
            raise table.fault(line, f"{quoted(column.heading)} differs from {earlier}; give one")
    return found


def _window(table: Rows, line: int, cell: str) -> dict[int, str]:
    sides = _RANGE.split(cell)
    if len(sides) != 2:
        raise table.fault(line, f"expected a window such as 09:00-12:00 but found {quoted(cell)}")
    return {side: text for side, text in enumerate(sides) if text}


def _moment(table: Rows, line: int, cell: str) -> float | str:
    """A time of day stays text, so that the plan is given on the clock too."""
    if minutes_of(without_date(cell)[1]) is not None:
        return str(cell)
    if cell.casefold() in vocabulary.INFINITY:
        return math.inf
    if table.is_number(cell):
        return table.number(cell, line)
    raise table.fault(line, f"expected minutes or a time such as 09:30 but found {quoted(cell)}")


def _amount(table: Rows, line: int, cell: str, role: str) -> float:
    if role in ("pieces", "due") and cell.casefold() in (*vocabulary.INFINITY, "unlimited"):
        return math.inf
    if role in ("pieces", "priority"):
        return table.number(cell, line)
    if (minutes := minutes_of(cell)) is not None:
        return minutes
    if re.match(r"[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{2}", cell) and not table.is_number(cell):
        raise table.fault(
            line, f"{quoted(cell)} is a date; give the time from the start, as a number"
        )
    return table.number(_MINUTES.sub("", cell) if _MINUTES.search(cell) else cell, line)


def _doubt_minutes(times: list[Any], reading: Reading) -> None:
    numbers = [time for time in times if isinstance(time, float) and 0 < time < math.inf]
    like_hours = numbers and max(numbers) <= 24
    like_digits = numbers and all(
        500 <= n <= 2400 and n % 100 in (0, 15, 30, 45, 59) for n in numbers
    )
    if like_hours or like_digits:
        reading.account.doubts.append(
            f"windows such as {numbers[0]:g} were read as minutes; write a time of day as 09:30"
        )
