"""The public operators, against their definitions."""

import math
import subprocess
import sys
from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from scipy.stats import chisquare

from permswarm import operators


def ordered_pairs(x):
    return set(combinations(x.tolist(), 2))


def edges(x):
    return set(map(frozenset, zip(x.tolist(), np.roll(x, 1).tolist(), strict=True)))


def swaps_to_sort(x, y):
    x, count = x.tolist(), 0
    for i, item in enumerate(y.tolist()):
        j = x.index(item)
        x[i], x[j], count = x[j], x[i], count + (i != j)
    return count


@pytest.mark.parametrize("n", [1, 2, 7, 70])
def test_each_meets_its_definition(n):
    rng, identity, children = np.random.default_rng(n), np.arange(n), set()
    for _ in range(10):
        x, y = rng.permutation(n), rng.permutation(n)
        v, apart = operators.subtract(y, x), len(ordered_pairs(x) - ordered_pairs(y))
        assert (operators.compose(x, y) == x[y]).all()
        assert (x[v] == y).all()
        assert operators.precedence_distance(x, y) == apart
        assert operators.position_distance(x, y) == (x != y).sum()
        assert operators.edge_distance(x, y) == len(edges(y) - edges(x))
        assert operators.swap_distance(x, y) == swaps_to_sort(x, y)
        for a in (0, 0.25, 1, 1.5):
            scaled, steps = operators.scale(a, v, rng), min(math.ceil(a * apart), n * (n - 1) // 2)
            assert len(ordered_pairs(scaled) - ordered_pairs(identity)) == steps
            assert len(ordered_pairs(x[scaled]) - ordered_pairs(y)) == abs(steps - apart)
        child = operators.cycle_crossover(x, y, rng)
        assert ((child == x) | (child == y)).all()
        merged = operators.precedence_crossover(x, y, rng)
        assert ordered_pairs(merged) >= ordered_pairs(x) & ordered_pairs(y)
        tour = operators.edge_crossover(x, y, rng)
        assert len(edges(tour) - edges(x) - edges(y)) <= 1 + n // 5
        assert sorted(child) == sorted(merged) == sorted(tour) == list(identity)
        children.add(operators.precedence_crossover(identity, identity[::-1].copy(), rng).tobytes())
    assert len(children) > 5 or n < 7


@pytest.mark.parametrize("wrong", [[0, 1], [0, 0, 1], [0, 1, 3], [-1, 0, 1]])
def test_only_permutations_are_taken(wrong):
    with pytest.raises(ValueError, match="permutation"):
        operators.compose(np.arange(3), np.array(wrong))


def test_all_permutations_are_drawn_equally_often():
    rng = np.random.default_rng(0)
    counts = Counter(tuple(operators.random_permutation(4, rng)) for _ in range(4800))
    assert len(counts) == 24
    assert chisquare(list(counts.values())).pvalue > 0.01


def test_a_process_that_compiles_nothing_can_use_cached_operators():
    operators.subtract(np.arange(3), np.arange(3))
    program = """
import numpy as np
from permswarm.operators import subtract
print(subtract(np.array([2, 0, 1]), np.arange(3)), sum(subtract.stats.cache_hits.values()))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[2 0 1] 1\n"
