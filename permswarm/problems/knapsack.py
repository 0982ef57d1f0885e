"""The 0-1 knapsack problem."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from permswarm.errors import InputError
from permswarm.jit import Floats, Ints, kernel
from permswarm.problems.formats.options import Options
from permswarm.problems.formats.sheets.tables import read_frame
from permswarm.problems.objective import Tables, is_integral, make_tables
from permswarm.problems.problem import Problem, exact_in_integers, numbers, require_non_negative
from permswarm.text.frames import is_frame

# The rows of `Tables.reals`. The last one holds the largest load in its first place.
VALUES, WEIGHTS, LIMIT = range(3)
# Fractional weights that add up to the capacity on paper must fit in spite of rounding.
ROUNDING_ALLOWANCE = 1e-12


class Knapsack(Problem):
    """Choose the items of greatest total value whose weights fit the capacity.

    In place of `values` and `weights` there may be one frame, which is read as `load` reads it.
    A solution holds 1 for each packed item. An overweight one has the value minus infinity.
    """

    kind = "knapsack"
    objective = "total_value"
    binary = True
    maximize = True

    def __init__(
        self,
        values: ArrayLike,
        weights: ArrayLike | None = None,
        capacity: float | None = None,
        *,
        name: str = "knapsack",
    ) -> None:
        table = values if weights is None else _of_named_series(values, weights)
        if is_frame(table):
            reading = read_frame(table, Options("knapsack", capacity=capacity))
            values, weights, capacity = reading.arguments.values()
            reading.describe(self)
        if weights is None or capacity is None:
            raise InputError("a knapsack needs values, weights and a capacity, or a table of items")
        self.values = numbers(values, "values", 1)
        self.weights = numbers(weights, "weights", 1)
        if len(self.values) != len(self.weights):
            raise InputError(f"there are {len(self.values)} values but {len(self.weights)} weights")
        require_non_negative(self.weights, "weights")
        self.capacity = float(numbers([capacity], "the capacity", 1)[0])
        if self.capacity < 0:
            raise InputError(f"the capacity cannot be negative, but it is {self.capacity:g}")
        exact_in_integers(self.weights.sum(), self.weights)
        integral = exact_in_integers(np.abs(self.values).sum(), self.values)
        super().__init__(name, len(self.values), integral)

    def weight_limit(self) -> tuple[Floats, float, bool]:
        # Half the allowance, so that what a solver's running sum admits, the objective does too.
        return (
            self.weights,
            self._largest_load(ROUNDING_ALLOWANCE / 2),
            bool(self.values.min() >= 0),
        )

    def _largest_load(self, allowance: float) -> float:
        return self.capacity if is_integral(self.weights) else self.capacity * (1 + allowance)

    def build_tables(self) -> Tables:
        limit = np.full(self.size, self._largest_load(ROUNDING_ALLOWANCE))
        return make_tables(reals=np.vstack([self.values, self.weights, limit]))

    def cost_kernel(self) -> Any:
        return packing_cost

    def content(self) -> tuple[Floats | str, ...]:
        return self.values, self.weights, np.array([self.capacity])


def _of_named_series(values: Any, weights: Any) -> dict[str, Any] | None:
    """Join two pandas series by the items' names, if they have names."""
    if not all(hasattr(s, "iloc") and s.ndim == 1 and s.index.is_unique for s in (values, weights)):
        return None
    if values.index.dtype.kind in "iu" or set(values.index) != set(weights.index):
        return None
    return {"name": values.index, "value": values, "weight": weights.loc[values.index]}


@kernel
def packing_cost(packed: Ints, tables: Tables) -> float:
    values, weights = tables.reals[VALUES], tables.reals[WEIGHTS]
    value = load = 0.0
    for item in range(len(packed)):
        value += packed[item] * values[item]
        load += packed[item] * weights[item]
    return -value if load <= tables.reals[LIMIT, 0] else math.inf
