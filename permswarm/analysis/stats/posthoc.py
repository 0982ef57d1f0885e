"""p-values adjusted for a family of comparisons."""

import math
from collections.abc import Callable

import numpy as np

from permswarm.analysis.stats.ranks import Floats


def two_sided(z: float) -> float:
    """Return the chance that a standard normal variable is further from 0 than `z`."""
    return math.erfc(abs(z) / math.sqrt(2))


def _finner(p: Floats) -> Floats:
    # 1 - (1 - p)^(m/j) as written is 0 for a tiny p.
    with np.errstate(divide="ignore"):
        return np.maximum.accumulate(-np.expm1(len(p) / np.arange(1, len(p) + 1) * np.log1p(-p)))


def _holm(p: Floats) -> Floats:
    return np.maximum.accumulate(np.arange(len(p), 0, -1) * p)


def _hochberg(p: Floats) -> Floats:
    return np.minimum.accumulate(np.arange(1, len(p) + 1) * p[::-1])[::-1]


# Each takes p-values in ascending order.
ADJUSTMENTS: dict[str, Callable[[Floats], Floats]] = {
    "finner": _finner,
    "holm": _holm,
    "hochberg": _hochberg,
}


def adjusted(p_values: Floats | list[float], method: str) -> Floats:
    p = np.asarray(p_values, dtype=np.float64)
    order = np.argsort(p, kind="stable")
    result = np.empty(len(p))
    result[order] = np.minimum(ADJUSTMENTS[method](p[order]), 1.0)
    return result


def nemenyi_quantile(solvers: int, alpha: float) -> float:
    """Return the z beyond which two of so many solvers differ."""
    from scipy.stats import studentized_range

    return float(studentized_range.ppf(1 - alpha, solvers, np.inf)) / math.sqrt(2)


def nemenyi_p(z: Floats, solvers: int) -> Floats:
    from scipy.stats import studentized_range

    p = studentized_range.sf(np.abs(z) * math.sqrt(2), solvers, np.inf)
    # The integral loses the far tail, where Bonferroni's bound is all but exact.
    bound = np.array([two_sided(one) for one in z]) * math.comb(solvers, 2)
    return np.where(bound < 1e-9, bound, p)
