"""Other readings of the APSO paper, tried against its TSP column."""

import argparse
import statistics
from typing import Any

import numba
import numpy as np

import benchmarks.measure  # noqa: F401 - finds the instances
import permswarm
from permswarm.cli.output import print_table
from permswarm.jit import Floats, Ints, copy, kernel
from permswarm.solvers.algebraic.flight import AlgebraicSwarm, _plan, _sum_in_random_order
from permswarm.solvers.operators.group import add
from permswarm.solvers.particles import settle
from permswarm.solvers.registry import make_solver
from permswarm.solvers.search import Search, evaluate, new_search, running


@kernel
def _fly_synchronously(swarm: AlgebraicSwarm, search: Search) -> None:
    """Every particle follows the bests of the last generation."""
    particles, plans = swarm.particles, swarm.scratch
    while running(search):
        _plan(swarm, 0, len(particles.costs), search.rng)
        for i in range(len(particles.costs)):
            velocity, position = swarm.velocities[i], particles.positions[i]
            _sum_in_random_order(plans, i, swarm.dynamics.barycentric, velocity, search.rng)
            add(position, velocity, plans.vector)
            copy(plans.vector, position)
            settle(particles, i, evaluate(search, position))


@numba.njit
def _open_at_no_city(order: Ints, distances: Floats) -> float:
    total = 0.0
    for i in range(len(order)):
        total += distances[order[i - 1], order[i]]
    return total


@numba.njit
def _by_place_of_each_city(places: Ints, distances: Floats) -> float:
    order = np.full(len(distances), len(places))
    for city in range(len(places)):
        order[places[city]] = city
    return _open_at_no_city(order, distances)


def encoded(tsp: Any, reading: str) -> permswarm.Problem:
    distances = tsp.tables.ints.astype(np.float64)
    if reading == "first city fixed":
        return permswarm.TSP(np.roll(distances, -1, (0, 1)))
    if reading == "no city fixed":
        return permswarm.PermutationProblem(_open_at_no_city, tsp.size, data=distances)
    if reading == "permutation read as its inverse":
        return permswarm.PermutationProblem(_by_place_of_each_city, tsp.size - 1, data=distances)
    return tsp


def best_length(problem: permswarm.Problem, name: str, reading: str, n: int, seed: int) -> float:
    settings = {"neighbourhood": "global"} if reading == "global neighbourhood" else {}
    settings |= {"generators": "insertion"} if reading == "insertions as generators" else {}
    solver, search = make_solver(name, settings), new_search(problem, seed, limit=1000 * n * n)
    swarm = solver.start(problem, search)
    search.tally.pause_at = len(swarm.velocities)
    solver.advance(swarm, search)
    if reading == "zero initial velocities":
        swarm.velocities[:] = np.arange(swarm.velocities.shape[1])
    search.tally.pause_at = search.tally.limit
    (_fly_synchronously if reading == "synchronous updates" else solver.advance)(swarm, search)
    return float(search.tally.best_cost)


READINGS = [
    "ours",
    "synchronous updates",
    "zero initial velocities",
    "first city fixed",
    "no city fixed",
    "permutation read as its inverse",
    "global neighbourhood",
    "insertions as generators",
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instance", default="fri26")
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--solvers", nargs="+", default=["apso", "apso-bi"])
    parser.add_argument("--readings", nargs="+", choices=READINGS, default=READINGS)
    options = parser.parse_args()
    tsp, rows = permswarm.load(options.instance), []
    for reading in options.readings:
        problem, cells = encoded(tsp, reading), []
        for name in options.solvers:
            lengths = [
                best_length(problem, name, reading, tsp.size, k) for k in range(options.runs)
            ]
            gaps = [tsp.gap(length) or 0.0 for length in lengths]
            error = statistics.stdev(gaps) / len(gaps) ** 0.5
            cells.append(f"{statistics.fmean(gaps):.1f} ± {error:.1f}, best {min(gaps):.1f}")
        rows.append([reading, *cells])
    print_table([f"{tsp.name}: gap in percent", *options.solvers], rows, 1)


if __name__ == "__main__":
    main()
