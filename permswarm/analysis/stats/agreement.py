"""Whether our mean and a published one differ by more than sampling explains."""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

ALPHA = 0.05
# So many of the runs next to the best show how far another sample's best may lie from it.
_TAIL = 5


def agrees(cell: Mapping[str, Any], figures: Mapping[str, float]) -> bool | None:
    """Judge a row of `cell_means` by the paper's ARPD*, or else by its mean, with Welch's test."""
    from scipy.special import stdtrit

    runs, sd = cell["runs"], cell["sd"]
    their_runs = figures.get("runs") or runs
    if sd is None or their_runs < 1:
        return None
    if (printed := figures.get("arpd")) is not None:
        if not cell["reference_values"] or cell["study_best"] == 0:
            return None
        best, unit = cell["study_best"], abs(cell["study_best"]) / 100
        shift, wobble = _their_best(cell)
        expected = best + (-1 if cell["maximize"] else 1) * (printed * unit - shift)
    elif (printed := figures.get("mean")) is not None:
        expected, unit, wobble = printed, 1.0, 0.0
    else:
        return None
    # Each part is a variance with its degrees of freedom.
    if (their_sd := figures.get("sd")) is None:
        parts = [(sd**2 / runs + sd**2 / their_runs, runs - 1)]
    else:
        parts = [(sd**2 / runs, runs - 1), (their_sd**2 / their_runs, max(their_runs - 1, 1))]
    parts.append((wobble**2, _TAIL))
    variance, margin = sum(part for part, _ in parts), unit * _rounding(printed)
    if variance > 0:
        freedom = 1 / sum((part / variance) ** 2 / degrees for part, degrees in parts)
        margin += stdtrit(freedom, 1 - ALPHA / 2) * math.sqrt(variance)
    return bool(abs(cell["mean"] - expected) <= margin)


def _their_best(cell: Mapping[str, Any]) -> tuple[float, float]:
    """Say how much better than ours the paper's best run should be, and that difference's sd.

    The best of many runs has Gumbel's distribution, and gains one scale for e times as many.
    """
    values: Sequence[float] = cell["reference_values"]
    *leading, next_best = values[: _TAIL + 1]
    scale = sum(abs(next_best - value) for value in leading) / len(leading)
    shift = scale * math.log(max(cell["their_reference_runs"], 1) / len(values))
    wobble = math.sqrt(scale**2 * math.pi**2 / 3 + shift**2 / len(leading))
    if cell["best_known"] is not None:
        shift = min(shift, abs(values[0] - cell["best_known"]))
    return shift, wobble


def _rounding(printed: float) -> float:
    """Half of the last digit, taking a whole number to have been rounded to a whole."""
    exponent = Decimal(repr(float(printed))).normalize().as_tuple().exponent
    return 0.5 * 10.0 ** min(int(exponent), 0)
