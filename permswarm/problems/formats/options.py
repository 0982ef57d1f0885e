"""What a user can say about a file, and how large an instance may be."""

from collections.abc import Iterable
from dataclasses import dataclass

from permswarm.errors import InputError, unknown

KINDS = ("tsp", "qap", "lop", "flowshop", "knapsack")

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
        return self.problem or next(iter(self.kind_specific().values()), None)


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
