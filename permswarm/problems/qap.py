"""The quadratic assignment problem."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from permswarm.errors import InputError
from permswarm.jit import Floats, Ints, inline, kernel, lookup
from permswarm.problems.formats.sheets.tables import read_frames
from permswarm.problems.objective import Tables, compact_tables
from permswarm.problems.problem import Problem, exact_in_integers, square
from permswarm.text.frames import has_names

# `Tables.variant`. The table holds the n rows of flows above the n rows of distances.
# If either matrix is symmetric, the other is added to its transpose and half the terms suffice.
FULL, FOLDED = range(2)


class QAP(Problem):
    """Minimise the sum of `flows[i, j] * distances[p[i], p[j]]`: facility i goes to place p[i]."""

    kind = "qap"
    objective = "cost"
    # The user's names for the places; `labels` names the facilities.
    place_labels: tuple[str, ...] | None = None

    def __init__(self, flows: ArrayLike, distances: ArrayLike, *, name: str = "qap") -> None:
        if has_names(flows) or has_names(distances):
            reading = read_frames(flows, distances)
            flows, distances = reading.arguments["flows"], reading.arguments["distances"]
            reading.describe(self)
        self.flows = square(flows, "flows")
        self.distances = square(distances, "distances")
        if self.flows.shape != self.distances.shape:
            raise InputError(
                f"flows has {len(self.flows)} rows and distances {len(self.distances)}; "
                "they must be the same size"
            )
        dearest = np.sort(np.abs(self.flows), None) * np.sort(np.abs(self.distances), None)
        integral = exact_in_integers(dearest.sum(), self.flows, self.distances)
        super().__init__(name, len(self.flows), integral)

    def build_tables(self) -> Tables:
        flows, distances = self.flows, self.distances
        if (distances == distances.T).all():
            return compact_tables(np.vstack([_folded(flows), distances]), FOLDED)
        if (flows == flows.T).all():
            return compact_tables(np.vstack([flows, _folded(distances)]), FOLDED)
        return compact_tables(np.vstack([flows, distances]), FULL)

    def cost_kernel(self) -> Any:
        return assignment_cost

    def content(self) -> tuple[Floats | str, ...]:
        return self.flows, self.distances


def _folded(matrix: Floats) -> Floats:
    return matrix + matrix.T - np.diag(np.diag(matrix))


@kernel
def assignment_cost(places: Ints, tables: Tables) -> float:
    if tables.ints.size:
        return float(_sum_of_products(places, tables.ints, tables.variant == FOLDED, 0))
    return _sum_of_products(places, tables.reals, tables.variant == FOLDED, 0.0)


@inline
def _sum_of_products(places: Ints, table: NDArray[Any], folded: bool, zero: float) -> float:
    """Take two rows at a time, which share the loads of `places`."""
    n = len(places)
    upper_sum = lower_sum = zero
    for i in range(0, n - 1, 2):
        upper_flows, upper_distances = table[i], table[n + places[i]]
        lower_flows, lower_distances = table[i + 1], table[n + places[i + 1]]
        for j in range(i + 1 if folded else n):
            place = lookup(places[j])
            upper_sum += upper_flows[j] * upper_distances[place]
            lower_sum += lower_flows[j] * lower_distances[place]
        if folded:
            lower_sum += lower_flows[i + 1] * lower_distances[lookup(places[i + 1])]
    if n % 2:
        flows, distances = table[n - 1], table[n + places[n - 1]]
        for j in range(n):
            upper_sum += flows[j] * distances[lookup(places[j])]
    return upper_sum + lower_sum
