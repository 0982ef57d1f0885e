from collections import Counter

import numpy as np
from scipy.stats import chisquare, kstest

from permswarm.solvers.rng import (
    below,
    new_generator,
    random_bits,
    random_permutation,
    shuffle,
    uniform,
)


def test_matches_the_published_outputs_of_xoshiro256_plus_plus():
    rng = np.array([1, 2, 3, 4], np.uint64)
    expected = [41943041, 58720359, 3588806011781223, 3591011842654386, 9228616714210784205]
    assert [random_bits(rng) for _ in expected] == expected


def test_numbers_are_uniform():
    rng = new_generator(1)
    assert chisquare(np.bincount([below(rng, 7) for _ in range(7000)], minlength=7))[1] > 1e-3
    assert kstest([uniform(rng) for _ in range(5000)], "uniform")[1] > 1e-3


def test_every_order_is_equally_likely():
    rng = new_generator(2)
    for draw in (random_permutation, shuffle):
        seen = Counter()
        for _ in range(6000):
            items = np.arange(4, dtype=np.int32)
            draw(rng, items)
            seen[tuple(items)] += 1
        assert len(seen) == 24
        assert chisquare(list(seen.values()))[1] > 1e-3
