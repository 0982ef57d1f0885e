"""The data of Clerc's two pictures of a search space (his Figures 3 and 4)."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from permswarm.errors import InputError
from permswarm.jit import Floats, Ints
from permswarm.problems.objective import cost_at
from permswarm.problems.problem import Problem
from permswarm.solvers.clerc.flight import fly
from permswarm.solvers.clerc.solver import DiscretePSO, from_first_city
from permswarm.solvers.clerc.velocity import distance, move, new_swap_room
from permswarm.solvers.operators.tours import free_size
from permswarm.solvers.registry import require_accepted
from permswarm.solvers.search import exhausted, new_search


class SearchMap(NamedTuple):
    """A point is a pair: the swap distance from `reference`, and the value."""

    reference: Ints
    background: Floats  # (samples, 2)
    generations: NDArray[np.int64]
    swarms: Floats  # (generations, particles, 2)
    bests: Floats  # the same for the personal bests


def landscape_sections(problem: Problem, particles: int = 5, seed: int = 1) -> Floats:
    """Give the values along the swaps from the best of some random solutions to each other one.

    Row r, column k is the value after k swaps of path r. A path that has ended goes on as NaN.
    """
    _require_drawable(DiscretePSO(), problem)
    if particles < 2:
        raise InputError(f"landscape sections need at least 2 particles, not {particles}")
    rng, room = np.random.default_rng(seed), new_swap_room(problem.size)
    swarm = [_random_position(problem, rng) for _ in range(particles)]
    best, *others = sorted(swarm, key=lambda x: _cost(problem, x))
    paths = [room.swaps[: distance(best, other, room)].copy() for other in others]
    sections = np.full((len(paths), 1 + max(map(len, paths))), np.nan)
    for section, path in zip(sections, paths, strict=True):
        x = best.copy()
        for k in range(len(path) + 1):
            section[k] = problem.to_value(_cost(problem, x))
            move(x, path[k : k + 1], room.places)
    return sections


def search_map(
    problem: Problem,
    reference: ArrayLike | None = None,
    *,
    solver: DiscretePSO | None = None,
    generations: Iterable[int] = (0, 3, 10, 30),
    samples: int = 4700,
    evaluations: int = 1_000_000,
    seed: int = 1,
) -> SearchMap:
    """Map the search space around a solution, and a swarm on it at several generations.

    The background has equally many samples at each distance. Generation 0 is the first placing;
    one that `evaluations` do not reach is left out. By default the reference is the run's best.
    """
    solver = solver or DiscretePSO()
    _require_drawable(solver, problem)
    wanted = sorted(set(generations))
    if not wanted or wanted[0] < 0 or samples < 1 or evaluations < 1:
        raise InputError("a search map needs generations from 0 up, samples and evaluations")
    given = None if reference is None else problem.checked(reference)
    snapshots, best = _watch(problem, solver, wanted, evaluations, seed)
    origin = from_first_city(best if given is None else given, problem.cyclic)
    rng, room, free = np.random.default_rng(seed), new_swap_room(problem.size), free_size(problem)

    def point(x: Ints) -> tuple[int, float]:
        return distance(origin, x, room), problem.to_value(_cost(problem, x))

    around = (_at_distance(origin, k % max(free, 1), free, rng) for k in range(samples))
    points = np.array([point(x) for x in snapshots.reshape(-1, problem.size)], np.float64)
    points = points.reshape(*snapshots.shape[:3], 2)
    background = np.array([point(x) for x in around], np.float64)
    reached = np.array(wanted[: len(snapshots)], np.int64)
    return SearchMap(origin, background, reached, points[:, 0], points[:, 1])


def _require_drawable(solver: DiscretePSO, problem: Problem) -> None:
    require_accepted(solver, problem)
    if problem.reduction.problem is not problem:
        raise InputError(f"swaps would break the rules of {problem.name}; draw it without them")


def _watch(
    problem: Problem, solver: DiscretePSO, generations: list[int], evaluations: int, seed: int
) -> tuple[Ints, Ints]:
    """Give the positions and personal bests as each generation lands, and the run's best."""
    search = new_search(problem, seed, limit=evaluations)
    search.tally.pause_at = evaluations
    swarm = solver.start(problem, search)
    positions, snapshots = swarm.particles.positions, []
    for generation in generations:
        last_move = (generation + 1) * len(positions)
        while search.tally.moves < last_move and not exhausted(search):
            fly(swarm, search, last_move)
        if search.tally.moves == last_move:
            snapshots.append(np.stack([positions, swarm.particles.bests]))
    return np.array(snapshots, np.int32).reshape(-1, 2, *positions.shape), search.best


def _cost(problem: Problem, x: Ints) -> float:
    return cost_at(problem.address, x, problem.tables)


def _random_position(problem: Problem, rng: np.random.Generator) -> Ints:
    return from_first_city(rng.permutation(problem.size).astype(np.int32), problem.cyclic)


def _at_distance(origin: Ints, swaps: int, free: int, rng: np.random.Generator) -> Ints:
    """Rearrange the last `free` places in `free - swaps` cycles, which takes that many swaps."""
    x = origin.copy()
    if swaps:
        places = len(x) - free + rng.permutation(free)
        cuts = 1 + np.sort(rng.choice(free - 1, free - 1 - swaps, replace=False))
        following = np.arange(1, free + 1)
        following[np.append(cuts, free) - 1] = np.append(0, cuts)
        x[places] = origin[places[following]]
    return x
