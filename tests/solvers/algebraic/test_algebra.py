import functools
import math
from collections import Counter
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

from permswarm.solvers.algebraic.bubble_sort import take_steps
from permswarm.solvers.algebraic.scaling import begin_scale, finish_scale, new_products
from permswarm.solvers.operators import group
from permswarm.solvers.rng import new_generator


def permutations(count, largest=12):
    sizes = st.integers(1, largest)
    return sizes.flatmap(lambda n: st.tuples(*[st.permutations(range(n))] * count))


def array(x):
    return np.array(x, np.int32)


def add(x, y):
    out = array(x)
    group.add(array(x), array(y), out)
    return out.tolist()


def subtract(y, x):
    out = array(x)
    group.subtract(array(y), array(x), out, array(x))
    return out.tolist()


def weight(x):
    return sum(a > b for a, b in combinations(x, 2))


def precedes(x, y):
    """Whether a shortest path from the identity to y passes x."""
    return weight(x) + weight([x.index(item) for item in y]) == weight(y)


def scale(a, x, copies, seed=0, generators="adjacent"):
    products, rng = new_products(copies, len(x), generators), new_generator(seed)
    out = np.empty((copies, len(x)), np.int32)
    for slot in range(copies):
        begin_scale(products, slot, float(a), array(x), rng)
    take_steps(products.walks, copies, rng)
    for slot in range(copies):
        finish_scale(products, slot, out[slot])
    return out.tolist()


@given(permutations(3))
def test_group_laws(triple):
    x, y, z = triple
    identity = sorted(x)
    inverse = subtract(identity, x)
    assert add(x, y) == [x[i] for i in y]
    assert add(add(x, y), z) == add(x, add(y, z))
    assert add(x, identity) == add(identity, x) == x
    assert add(x, inverse) == add(inverse, x) == identity
    assert add(x, subtract(y, x)) == y


@pytest.mark.parametrize("n", [0, 1, 2, 63, 64, 65, 128, 129, 300])
def test_weight_is_the_number_of_inversions(n):
    x = np.random.default_rng(n).permutation(n).tolist()
    assert group.inversions(array(x), np.zeros(n // 64 + 1, np.uint64)) == weight(x)


@given(permutations(1, 20), st.integers(0, 400), st.integers(0, 99))
def test_scaling_meets_c1_to_c3(single, hundredths, seed):
    (x,), a = single, Fraction(hundredths, 100)
    diameter = math.comb(len(x), 2)
    # Six at once take both the four-lane and the single path.
    for product in scale(a, x, 6, seed):
        assert sorted(product) == sorted(x)
        assert weight(product) == min(math.ceil(a * weight(x)), diameter)
        assert precedes(product, x) if a <= 1 else precedes(x, product)


def exact_distribution(x, steps):
    """Follow the paper's RandBS down every branch."""
    chances = {tuple(x): 1.0}
    for _ in range(steps):
        after = Counter()
        for y, chance in chances.items():
            descents = [i for i in range(len(y) - 1) if y[i] > y[i + 1]]
            for i in descents:
                after[(*y[:i], y[i + 1], y[i], *y[i + 2 :])] += chance / len(descents)
        chances = after
    return chances


@pytest.mark.parametrize("a", [0.4, 1.5])
def test_scaling_has_the_distribution_of_the_papers_random_bubble_sort(a):
    x = [3, 0, 5, 2, 1, 4]
    wanted = math.ceil(a * weight(x))
    if a <= 1:
        expected = exact_distribution(x, weight(x) - wanted)
    else:
        rest = exact_distribution([x.index(item) for item in range(5, -1, -1)], 15 - wanted)
        expected = {tuple(x[i] for i in y): chance for y, chance in rest.items()}
    seen = Counter(map(tuple, scale(a, x, 20_000)))
    assert set(seen) == set(expected)
    assert chisquare([seen[y] for y in expected], [20_000 * p for p in expected.values()])[1] > 1e-3


@functools.cache
def cayley_weights(generators, n):
    """Find every permutation's distance from the identity by breadth-first search."""

    def moved(x, i, j):
        y = list(x)
        if generators == "exchange":
            y[i], y[j] = y[j], y[i]
        else:
            y.insert(j, y.pop(i))
        return tuple(y)

    frontier = [tuple(range(n))]
    weights = {frontier[0]: 0}
    for x in frontier:
        for y in (moved(x, i, j) for i in range(n) for j in range(n)):
            if y not in weights:
                weights[y] = weights[x] + 1
                frontier.append(y)
    return weights


@pytest.mark.parametrize("generators", ["exchange", "insertion"])
@given(permutations(1, 7), st.integers(0, 300), st.integers(0, 99))
def test_other_generators_meet_c1_to_c3(generators, single, hundredths, seed):
    (x,), a = single, Fraction(hundredths, 100)
    weights = cayley_weights(generators, len(x))
    own = weights[tuple(x)]
    wanted = min(math.ceil(a * own), len(x) - 1)
    for product in scale(a, x, 6, seed, generators):
        steps_from_x = weights[tuple(map(x.index, product))]
        if generators == "insertion" and a > 1:
            to_reversal = weights[tuple(map(x.index, reversed(range(len(x)))))]
            assert steps_from_x == min(wanted - own, to_reversal)
        else:
            assert (weights[tuple(product)], steps_from_x) == (wanted, abs(wanted - own))


@pytest.mark.parametrize(("a", "neighbours"), [(0.6, 3 + 1), (1.3, 15 - 4)])
def test_every_exchange_that_fits_is_equally_likely(a, neighbours):
    seen = Counter(map(tuple, scale(a, [1, 2, 0, 4, 3, 5], 3000, generators="exchange")))
    assert len(seen) == neighbours
    assert chisquare(list(seen.values()))[1] > 1e-3
