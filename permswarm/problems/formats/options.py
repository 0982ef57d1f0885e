"""What a user can say about a file, and how large an instance may be."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field

from permswarm.errors import InputError, unknown
from permswarm.text.layout import Layout

KINDS = ("tsp", "qap", "lop", "flowshop", "knapsack")

# What `--columns` can make of a column, by the kind of problem that this implies.
_ROLES = {
    "tsp": "latitude longitude x y z latlon lonlat xy from to distance",
    "flowshop": "machines job machine time step",
    "knapsack": "value weight capacity",
}
_KIND_OF_ROLE = {role: kind for kind, roles in _ROLES.items() for role in roles.split()}
ROLES = {role: role for role in ["name", *_KIND_OF_ROLE]}
ROLES |= {"lat": "latitude", "lon": "longitude", "lng": "longitude", "profit": "value"}

MOST_ITEMS = 1_000_000
MOST_MATRIX_ROWS = 5_000
MOST_NUMBERS = MOST_MATRIX_ROWS**2 + 3 * MOST_MATRIX_ROWS


@dataclass(frozen=True)
class Options:
    """The keywords of `load`, checked and in their standard spelling."""

    problem: str | None = None
    objective: str | None = None
    capacity: float | None = None
    metric: str | None = None
    jobs_in: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    layout: Layout = field(default_factory=Layout)
    # The texts of cells that stand for no entry, in lower case.
    missing: tuple[str, ...] = ()
    # A constructor knows whether it was given a "matrix" or "points".
    shape: str | None = None

    def for_tables(self) -> list[str]:
        """Return the options in use that only a table has."""
        used = {
            "--columns": self.layout.columns,
            "--ignore": self.layout.ignore,
            "--where": self.layout.where,
            "--header": self.layout.header is True,
            "--no-header": self.layout.header is False,
        }
        return [option for option, given in used.items() if given]

    @property
    def shop_objective(self) -> str:
        return "flowtime" if self.objective == "flowtime" else "makespan"

    def kind_specific(self) -> dict[str, str]:
        """Return the options in use that only one kind of problem has, each with that kind."""
        used = {
            "--objective": (self.objective in ("makespan", "flowtime"), "flowshop"),
            "--jobs-in": (self.jobs_in is not None, "flowshop"),
            "--capacity": (self.capacity is not None, "knapsack"),
            "--metric": (self.metric is not None, "tsp"),
        }
        return {option: kind for option, (given, kind) in used.items() if given}

    @property
    def kind(self) -> str | None:
        """The kind of problem that the user named or implied."""
        by_roles = [_KIND_OF_ROLE[role] for role in self.layout.columns if role != "name"]
        return self.problem or next(iter([*self.kind_specific().values(), *by_roles]), None)


def missing_marks(given: str | float | Iterable[str | float] | None) -> tuple[str, ...]:
    if given is None:
        return ()
    marks = given.split(",") if isinstance(given, str) else given
    texts = map(str, marks if isinstance(marks, Iterable) else [marks])
    return tuple(
        "" if (t := text.strip().casefold()) in ("blank", "empty") else t for text in texts
    )


def negative_message(what: str, value: float) -> str:
    return f"{what} cannot be negative, but one is {value:g}; correct it"


def chosen_capacity(stated: float, place: str, options: Options) -> float:
    """Let the option overrule the file, but not silently."""
    if options.capacity is None:
        if stated < 0:
            raise InputError(f"{place}: {negative_message('a capacity', stated)}")
        return stated
    if options.capacity != stated:
        warnings.warn(f"{place}: --capacity replaces the capacity {stated:.15g}", stacklevel=2)
    return options.capacity


def choice(what: str, given: str | None, known: tuple[str, ...]) -> str | None:
    """Return the known word that `given` is, in any letter case."""
    if given is None:
        return None
    for word in known:
        if word.casefold() == str(given).strip().casefold():
            return word
    raise InputError(unknown(what, str(given), known))


def nearest(what: str, name: str, known: Iterable[str], otherwise: str) -> str:
    """Word an unknown name like `unknown` does, where the choices are too many to list."""
    message = unknown(what, name[:80], known)
    return message if message.endswith("'?") else f"unknown {what} {name[:80]!r}; {otherwise}"
