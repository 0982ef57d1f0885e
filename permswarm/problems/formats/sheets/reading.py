"""What a table was read as. The readers give this, so that the problem classes can use them too."""

from dataclasses import dataclass
from typing import Any

from permswarm.problems.problem import Problem, Records
from permswarm.text.account import Account


@dataclass
class Reading:
    kind: str
    # For the constructor of this kind of problem.
    arguments: dict[str, Any]
    # Such as "a TSP of 7 stops".
    summary: str
    account: Account
    labels: tuple[str, ...] | None = None
    place_labels: tuple[str, ...] | None = None
    records: Records | None = None
    source: str = ""

    def describe(self, problem: Problem) -> None:
        """Give the problem that was built from this its names and its account."""
        problem.labels, problem.records = self.labels, self.records
        if self.place_labels:
            problem.place_labels = self.place_labels  # type: ignore[attr-defined]
        problem.account = self.account.tell(self.source, self.summary)
