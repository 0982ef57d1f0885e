import numpy as np
import pytest

from permswarm.problems import tsp
from permswarm.problems.metrics import METRICS, distance
from permswarm.problems.tsp import TSP
from permswarm.solvers.operators import nearest
from permswarm.solvers.operators.nearest import nearest_cities
from tests.reference import random_problem


@pytest.mark.parametrize("kind", ["tsp", "atsp"])
@pytest.mark.parametrize("numbers", ["small", "equal", "fractional"])
@pytest.mark.parametrize(("n", "count"), [(1, 4), (2, 4), (30, 0), (30, 7), (30, 99)])
def test_lists_by_outgoing_distance_and_then_by_number(kind, numbers, n, count):
    problem = random_problem(kind, n, 1, numbers)
    expected = [
        sorted(set(range(n)) - {city}, key=lambda other: (row[other], other))[:count]
        for city, row in enumerate(problem.distances)
    ]
    found = nearest_cities(problem, count)
    assert found.tolist() == expected
    assert not found.flags.writeable
    assert nearest_cities(problem, count) is found


@pytest.mark.parametrize("metric", METRICS)
def test_the_tree_finds_what_a_scan_does_even_among_equal_points(metric, monkeypatch):
    width = METRICS[metric][1][-1]
    points = np.random.default_rng(2).uniform(-1, 1, (120, width)) * [89, 179, 50][:width]
    if metric.startswith("XRAY"):
        points[:, 0] *= 2.5
    points[90:] = points[0]
    scanned = TSP(coordinates=points, metric=metric)
    tables, expected = scanned.tables, nearest_cities(scanned, 6)
    monkeypatch.setattr(nearest, "_LARGEST_SCANNED", 0)
    monkeypatch.setattr(tsp, "_LARGEST_TABULATED", 0)
    monkeypatch.setattr(tsp, "_LARGEST_TABULATED_IF_COSTLY", 0)
    found = nearest_cities(TSP(coordinates=points, metric=metric), 6)
    for city in range(len(points)):
        assert len(set(found[city]) - {city}) == 6
        lengths = [distance(tables, city, int(other)) for other in found[city]]
        assert lengths == [distance(tables, city, int(other)) for other in expected[city]]
