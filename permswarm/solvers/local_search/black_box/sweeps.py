"""A walk on bits whose flips are priced by the user's delta: annealing in sweeps over the bits."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from permswarm.errors import RunError
from permswarm.jit import Ints, copy, inline, kernel, unsigned
from permswarm.problems.objective import Tables, cost_at
from permswarm.problems.problem import Problem
from permswarm.solvers.local_search.black_box.flipping import place_of
from permswarm.solvers.local_search.black_box.walk import Walk, accepts, cool
from permswarm.solvers.search import Search, evaluate, exhausted

# The sum of deltas may differ from the function by this share of all that they have moved.
_ROUNDING = 1e-6
_BITS_EXAMINED = 300


class Flips(NamedTuple):
    address: int
    tables: Tables
    bits: NDArray[np.int64]  # and last, the place of the bit to flip
    handed: Ints  # the same memory, as a solution


def new_flips(problem: Problem) -> Flips | None:
    if (priced := problem.flip_cost()) is None:
        return None
    bits = np.zeros(problem.size + 1, np.int64)
    return Flips(*priced, bits, bits.view(np.int32))


@inline
def _price(search: Search, flips: Flips, i: int) -> float:
    flips.bits[unsigned(len(flips.bits) - 1)] = i
    search.tally.evaluations += 1
    return cost_at(flips.address, flips.handed, flips.tables)


@inline
def _turn(walk: Walk, flips: Flips, i: int) -> None:
    flips.bits[unsigned(i)] = walk.current[unsigned(i)] = 1 - walk.current[unsigned(i)]


@kernel
def sweep_on(search: Search, walk: Walk, flips: Flips, pause_at: int) -> bool:
    """As `go_on`. Say whether the deltas have agreed with the function."""
    course, current, tally, n = walk.course, walk.current, search.tally, len(walk.current)
    copy(current, flips.bits)
    ones, i = current.sum(), course.steps % n
    while course.active and tally.evaluations < pause_at and not exhausted(search):
        # An exchange takes two evaluations, and the last one must confirm the walk's solution.
        is_last = tally.evaluations + 3 > tally.limit
        if not is_last:
            if i == 0:
                cool(search, course)
            rise, dropped = 0.0, -1
            if ones >= walk.limit.capacity and ones and not current[unsigned(i)]:
                dropped = place_of(search.rng, current, 1)
                dropped = dropped if current[unsigned(dropped)] else int(current.argmax())
                rise = _price(search, flips, dropped)
                _turn(walk, flips, dropped)
            rise += _price(search, flips, i)
            fits = ones < walk.limit.capacity or dropped >= 0 or current[unsigned(i)]
            if fits and (rise <= 0 or accepts(search.rng, course, rise)):
                _turn(walk, flips, i)
                ones += (2 * current[unsigned(i)] - 1) * (dropped < 0)
                course.cost += rise
                course.moved += abs(rise)
                course.gained_at = course.steps if rise < 0 else course.gained_at
            elif dropped >= 0:
                _turn(walk, flips, dropped)
            course.steps += 1
            i = i + 1 if i + 1 < n else 0
            course.active = course.steps < max(course.length, course.gained_at + course.patience)
        if is_last or not course.active or (i == 0 and course.cost < course.best_cost):
            cost = evaluate(search, current)
            if not abs(cost - course.cost) <= _ROUNDING * (abs(course.cost) + course.moved):
                return False
            course.cost, course.moved = cost, 0.0
            if cost <= course.best_cost:
                course.best_cost = cost
                copy(current, walk.best)
    course.active = course.active and not exhausted(search)
    return True


def disagreement(problem: Problem, search: Search, walk: Walk, flips: Flips) -> RunError:
    """Word a wrong delta, with a flip that shows it if there is one."""
    bits = walk.current.copy()
    cost = cost_at(search.address, bits, search.tables)
    worst, example = 0.0, "its sum over many flips differs from the objective's change"
    for i in range(0, len(bits), 1 + len(bits) // _BITS_EXAMINED):
        flips.bits[:-1], flips.bits[-1] = bits, i
        claimed = cost_at(flips.address, flips.handed, flips.tables)
        bits[i] ^= 1
        true = cost_at(search.address, bits, search.tables) - cost
        bits[i] ^= 1
        if max(worst, _ROUNDING * abs(cost)) < abs(claimed - true) < math.inf:
            worst, given, real = abs(claimed - true), *map(problem.to_cost, (claimed, true))
            example = (
                f"for bit {i} of {bits.tolist()!s:.200} it gives {given + 0.0:g}, "
                f"where the objective changes by {real + 0.0:g}"
            )
    return RunError(
        f"the delta of {problem.name} is wrong: {example}. It must give the value after the flip "
        "minus the value before, and leave the bits as they are"
    )
