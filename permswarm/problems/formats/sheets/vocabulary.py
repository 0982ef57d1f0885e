"""What the words in a spreadsheet's header mean."""

import re
import unicodedata

_ROLES = {
    "x": "x easting",
    "y": "y northing",
    "z": "z",
    "latitude": "latitude lat breitengrad latitud",
    "longitude": "longitude lon long lng langengrad longitud",
    "value": "value values profit profits benefit utility worth price wert valeur valor v p",
    "weight": "weight weights mass gewicht poids peso wt w",
    "capacity": "capacity kapazitat capacite capacidad",
    "name": "name names label city cities town place location stop site customer item items "
    "product job jobs order task part facility sector address stadt ort ville nom",
    "number": "id no nr number num index node point row key code",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}
_FILLERS = {"coord", "coords", "coordinate", "pos", "position", "in", "knapsack", "max"}
_FILLERS |= {"deg", "degrees", "m", "km", "mm", "kg", "g", "lb", "lbs", "eur", "usd", "gbp"}
_MISSING = {
    "nan",
    "na",
    "n/a",
    "#n/a",
    "null",
    "none",
    "inf",
    "-inf",
    "infinity",
    "\u221e",
    "-",
    "?",
}
# How Python, R, MATLAB and JavaScript write a distance that does not exist.
INFINITY = frozenset({"inf", "Inf", "INF", "infinity", "Infinity", "INFINITY", "\u221e"})

PAIRS = (("latitude", "longitude"), ("x", "y"), ("value", "weight"))


def words(cell: str) -> list[str]:
    """Split a heading into plain lower-case words, without accents or units in brackets."""
    bare = re.sub(r"\([^()]*\)|\[[^\[\]]*\]", " ", cell[:80])
    bare = re.sub(r"(?i)\b([xyz])(coord|pos)", r"\1 \2", bare)
    folded = unicodedata.normalize("NFKD", bare.casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in folded if not unicodedata.combining(c)))


def role(cell: str) -> str | None:
    """Return what a column with this heading holds, such as "x" for "X coordinate (m)"."""
    roles = [_ROLE_OF.get(word) for word in words(cell) if word not in _FILLERS]
    if len(roles) == 2 and roles[0] in ("name", "number"):
        return roles[1]  # "item weight", "city id"
    if len(roles) == 2 and roles[1] in ("name", "number") and roles[0] is None:
        return roles[1]  # "depot name"
    return "number" if cell == "#" else roles[0] if len(roles) == 1 else None


def names_columns(cells: list[str]) -> bool:
    """Say whether a row is the header of points or of items."""
    roles = set(map(role, cells[:200]))
    return any(roles.issuperset(pair) for pair in PAIRS)


def names_pairs(cells: list[str]) -> bool:
    """Say whether a row is the header of a table with one row an edge or an operation."""
    pairs = (["from", "to"], ["origin", "destination"], ["source", "target"], ["job", "machine"])
    return [cell.casefold() for cell in cells[:2]] in pairs


def is_job(cell: str) -> bool:
    return bool(re.match(r"(?i)(jobs?(?![a-z])|j[ _-]?[0-9]+$)", cell))


def is_machine(cell: str) -> bool:
    return bool(re.match(r"(?i)((mas?chine|stage|station)s?(?![a-z])|m[ _-]?[0-9]+$)", cell))


def is_total(cell: str) -> bool:
    summaries = ("total", "totals", "sum", "grand total", "summe", "average", "avg", "mean")
    return " ".join(words(cell)) in summaries


def is_not_a_time(cell: str) -> bool:
    """Say whether a column of a job table is about something other than a machine."""
    others = {"due", "deadline", "release", "priority", "weight", "quantity", "qty"}
    return is_total(cell) or not others.isdisjoint(words(cell)[:1]) or words(cell)[:1] == ["total"]


def is_blank_diagonal(cell: str) -> bool:
    return cell.casefold() in ("", "x", "\u2013") or (is_missing(cell) and cell.casefold() != "nan")


def is_missing(cell: str) -> bool:
    """Say whether a cell stands where a number is lacking, and so is neither a name nor a title."""
    return cell.casefold() in _MISSING
