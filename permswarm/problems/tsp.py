"""The travelling salesman problem, symmetric or not."""

import contextlib
import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from permswarm.errors import InputError, unknown
from permswarm.jit import Floats, Ints, kernel, lookup
from permswarm.problems.formats.options import Options
from permswarm.problems.formats.sheets.matrices import is_padded_triangle
from permswarm.problems.formats.sheets.tables import read_frame
from permswarm.problems.metrics import (
    EXACT,
    INT_MATRIX,
    METRICS,
    REAL_MATRIX,
    SPHERE,
    distance,
)
from permswarm.problems.objective import Tables, compact_tables, is_integral, make_tables
from permswarm.problems.problem import (
    Problem,
    exact_in_integers,
    numbers,
    square,
    without_diagonal,
)
from permswarm.text.frames import has_names

# Past these sizes a matrix falls out of the processor's cache, and computing a distance wins.
_LARGEST_TABULATED = 1000
_LARGEST_TABULATED_IF_COSTLY = 3000


class TSP(Problem):
    """Find the shortest round trip. A solution lists the cities in visiting order.

    Give either `distances[origin, destination]`, whose diagonal is ignored, or one row of
    `coordinates` a city and a `metric`: "euclidean", "great-circle" (latitude and longitude in
    degrees, distances in km) or a TSPLIB type such as "EUC_2D". Either may be a frame, which is
    read as `load` reads it: headings such as "lat" and "lon" choose the columns and the metric.

    A distance that is infinite or masked is a missing arc,
    and a tour that uses one has the value infinity.
    Solvers, and the attribute `distances`, see a finite penalty there, which guides the search.
    """

    kind = "tsp"
    objective = "tour_length"
    cyclic = True
    _is_the_users = True

    def __init__(
        self,
        distances: ArrayLike | None = None,
        *,
        coordinates: ArrayLike | None = None,
        metric: str | None = None,
        name: str = "tsp",
    ) -> None:
        if (distances is None) != (coordinates is None):
            table = coordinates if distances is None else distances
            if has_names(table):
                if metric not in (None, *METRICS):
                    raise InputError(unknown("metric", str(metric), METRICS))
                shape = "points" if distances is None else "matrix"
                reading = read_frame(table, Options("tsp", metric=metric, shape=shape))
                TSP.__init__(self, **reading.arguments, name=name)
                reading.describe(self)
                return
        metric = metric or "euclidean"
        self.distances: Floats | None = None
        # With a matrix, a reader may set these for drawing.
        self.coordinates: Floats | None = None
        self.metric: str | None = None
        self.symmetric = True
        if distances is not None and coordinates is None:
            matrix, self.dearest_feasible = _completed(distances)
            self.distances = matrix
            self.symmetric = bool((matrix == matrix.T).all())
            if self._is_the_users and not self.symmetric and is_padded_triangle(matrix):
                warnings.warn(
                    "one triangle of the distances holds only zeros, so those arcs are free; "
                    "give distances + distances.T if they hold both ways",
                    stacklevel=2,
                )
            longest_tour = np.abs(matrix).max(axis=1).sum()
            super().__init__(name, len(matrix), exact_in_integers(longest_tour, matrix))
        elif coordinates is not None and distances is None:
            self.coordinates = points = _checked_points(coordinates, metric)
            self.metric = metric
            longest_tour = len(points) * (np.ptp(points, axis=0).sum() + 1)
            rounded = METRICS[metric][0] not in (EXACT, SPHERE)
            integral = exact_in_integers(longest_tour, np.array([1.0 if rounded else 0.5]))
            super().__init__(name, len(points), integral)
        else:
            raise InputError("a TSP needs either distances or coordinates")

    def build_tables(self) -> Tables:
        matrix = self.distances
        if matrix is None:
            assert self.coordinates is not None
            variant = METRICS[str(self.metric)][0]
            points = make_tables(reals=self.coordinates, variant=variant)
            largest = _LARGEST_TABULATED_IF_COSTLY if variant > EXACT else _LARGEST_TABULATED
            if self.size > largest:
                return points
            matrix = np.empty((self.size, self.size))
            _tabulate(points, matrix)
        tables = compact_tables(matrix)
        return tables._replace(variant=INT_MATRIX if tables.ints.size else REAL_MATRIX)

    def cost_kernel(self) -> Any:
        return tour_length

    def content(self) -> tuple[Floats | str, ...]:
        if self.distances is not None:
            complete = self.dearest_feasible == math.inf
            return (self.distances,) if complete else (self.distances, "missing arcs")
        assert self.coordinates is not None
        return str(self.metric), self.coordinates


class DerivedTSP(TSP):
    """An instance that a solver has made of the user's, whose numbers call for no warning."""

    _is_the_users = False


def _completed(distances: ArrayLike) -> tuple[Floats, float]:
    """Give missing arcs Clerc's penalty, and a cost between the tours without and with them."""
    missing = np.zeros(0, bool)
    with contextlib.suppress(TypeError, ValueError, OverflowError):  # `square` words these
        distances = np.ma.filled(np.ma.asarray(distances, np.float64), math.inf)
        missing = distances == math.inf
    matrix = square(np.where(missing, 0, distances) if missing.any() else distances, "distances")
    arcs = ~np.eye(len(matrix), dtype=bool)
    if not (missing & arcs).any():
        return without_diagonal(matrix), math.inf
    lengths = matrix[arcs & ~missing] if (arcs & ~missing).any() else np.zeros(1)
    longest, spread = float(lengths.max()), float(np.ptp(lengths))
    margin = max(abs(longest), spread) / 10 or 1.0
    if is_integral(lengths):
        margin = math.ceil(margin)
    penalty = longest + (len(matrix) - 1) * spread + margin
    return without_diagonal(np.where(missing, penalty, matrix)), len(matrix) * longest + margin / 2


def _checked_points(coordinates: ArrayLike, metric: str) -> Floats:
    if metric not in METRICS:
        raise InputError(unknown("metric", metric, METRICS))
    points = numbers(coordinates, "coordinates", 2)
    variant, widths = METRICS[metric]
    if points.shape[1] not in widths:
        wanted = " or ".join(map(str, widths))
        raise InputError(f"{metric} needs {wanted} coordinates a city, not {points.shape[1]}")
    if np.abs(points).max() > 1e150:
        raise InputError("coordinates beyond 1e150 cannot be squared; use a larger unit")
    if variant == SPHERE and np.abs(points[:, 0]).max() > 90:
        raise InputError("a latitude lies outside -90..90; give latitude first, then longitude")
    return points


@kernel
def _tabulate(points: Tables, matrix: Floats) -> None:
    for a in range(len(matrix)):
        for b in range(a + 1):
            matrix[a, b] = matrix[b, a] = distance(points, a, b)


@kernel
def tour_length(tour: Ints, tables: Tables) -> float:
    last = tour[len(tour) - 1]
    if tables.variant == INT_MATRIX:
        whole, previous = 0, lookup(last)
        for i in range(len(tour)):
            city = lookup(tour[i])
            whole += tables.ints[previous, city]
            previous = city
        return float(whole)
    total = 0.0
    for i in range(len(tour)):
        total += distance(tables, last, tour[i])
        last = tour[i]
    return total
