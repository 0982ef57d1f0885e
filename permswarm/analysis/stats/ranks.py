"""Ranks that keep true ties, which floating-point arithmetic would break."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def ranks(values: Floats, noise: Floats | float = 0.0) -> Floats:
    """Rank from 1 for the least, averaging ties: neighbours within their `noise` of each other."""
    order = np.argsort(values, kind="stable")
    slack = np.broadcast_to(noise, values.shape)[order]
    starts = np.ones(len(values), dtype=bool)
    starts[1:] = np.diff(values[order]) > np.maximum(slack[1:], slack[:-1])
    group = np.cumsum(starts) - 1
    sizes = np.bincount(group)
    ranked = np.empty(len(values))
    ranked[order] = (np.cumsum(sizes) - (sizes - 1) / 2)[group]
    return ranked


def row_ranks(table: Floats, noise: Floats | float = 0.0) -> Floats:
    """Rank within each row; `noise` has one entry a row."""
    slack = np.broadcast_to(noise, len(table))
    return np.array([ranks(row, own) for row, own in zip(table, slack, strict=True)])


def tie_term(ranked: Floats) -> float:
    """Return the sum of t^3 - t over the groups of t equal ranks."""
    sizes = np.unique(ranked, return_counts=True)[1].astype(np.float64)
    return float((sizes**3 - sizes).sum())
