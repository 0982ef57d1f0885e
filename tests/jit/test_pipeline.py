"""The shortened compiler gives what numba's own gives, and only the package's kernels get it."""

import itertools
import math

import numba
import numpy as np

from permswarm.jit import copy, inline, kernel


def extremes(a, b, c):
    return min(a, b), max(a, b, c), min(c, 0)


def test_min_and_max_are_numbas_for_any_mix_of_types():
    own = type(extremes)(extremes.__code__, {"__name__": "permswarm.jit"})
    lean, plain = kernel(own), numba.njit(extremes)
    for numbers in ([np.int32(-3), np.uint8(200)], [2.5, math.nan, -math.inf]):
        for given in itertools.product(numbers, numbers, [np.int16(7)]):
            assert repr(lean(*given)) == repr(plain(*given))


@inline
def least_doubled(values):
    def doubled(i):
        return 2 * values[i]

    pair = doubled(0), doubled(1)
    return min(pair)


@kernel
def foreign(values, out):
    copy(values, out)
    return least_doubled(out)


def test_a_kernel_from_outside_may_use_closures_and_call_ours():
    assert foreign(np.array([5, 3]), np.zeros(2, int)) == 6
