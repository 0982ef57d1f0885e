"""Position + velocity: edge assembly (Nagata & Kobayashi, 2013) as a particle's move."""

from permswarm.jit import Floats, Ints, copy, kernel, unsigned
from permswarm.solvers.local_search.tsp.candidates import CandidateGraph, edge
from permswarm.solvers.local_search.tsp.construction import onward
from permswarm.solvers.local_search.tsp.tour import WorkingTour, load, wake
from permswarm.solvers.memetic.tsp.census import other_users
from permswarm.solvers.memetic.tsp.subtours import (
    CITY,
    NEW,
    OLD,
    SLOT,
    Trial,
    apply_cycle,
    rejoin,
    undo,
)
from permswarm.solvers.memetic.tsp.velocity import Velocity, link_up
from permswarm.solvers.rng import coin
from permswarm.solvers.search import Search

_LEAST_LOSS = 1e-9


@kernel
def assemble(
    search: Search,
    graph: CandidateGraph,
    tour: WorkingTour,
    trial: Trial,
    velocity: Velocity,
    cycles: int,
    census: Ints,
    weights: Floats,
    particle: int,
    position: Ints,
    chosen: Ints,
    batch: int,
    mixes: int,
    polish: bool,
    effort: int,
) -> int:
    """Try the cycles in batches, and take from each the best gain for the diversity lost."""
    tally, links, n = search.tally, trial.links, len(position)
    load(tour, position)
    link_up(position, links)
    last, total = position[n - 1], 0.0
    behind = edge(graph.tables, position[n - 2], last)
    for city in position:
        ahead = edge(graph.tables, last, city)
        trial.reaches[unsigned(last)] = max(behind, ahead)
        last, behind, total = city, ahead, total + abs(ahead)
    taken, tour.status.written = 0, 0
    trials = cycles + (min(mixes, 2 ** min(cycles, 10) - cycles - 2) if cycles > 2 else 0)
    batches = max(1, trials // batch)
    for b in range(batches):
        best, changes = 0.0, 0
        for k in range(b * trials // batches, (b + 1) * trials // batches):
            if tally.evaluations >= tally.limit or tour.status.written > effort:
                break
            tally.evaluations += 1
            gain = 0.0
            for j in range(k if k < cycles else 0, min(k + 1, cycles)):
                if k < cycles or coin(search.rng):
                    c = velocity.turns[j]
                    cycle = velocity.cities[velocity.starts[c] : velocity.starts[c + 1]]
                    gain += apply_cycle(graph, tour, trial, cycle)
            if trial.counts.cuts and gain > 0:
                gain = rejoin(graph, tour, trial, tally, gain)
                if gain > 1e-14 * total:
                    loss = 0.0
                    for j in range(trial.counts.changes):
                        city = trial.changes[j, CITY]
                        loss += weights[other_users(census, particle, city, trial.changes[j, NEW])]
                        loss -= weights[other_users(census, particle, city, trial.changes[j, OLD])]
                    score = gain / max(loss, _LEAST_LOSS)
                    if score > best:
                        best, changes = score, trial.counts.changes
                        for j in range(changes):
                            for column in range(4):
                                chosen[j, column] = trial.changes[j, column]
            undo(trial)
        if changes:
            taken += 1
            for j in range(changes):
                city, new = chosen[j, CITY], chosen[j, NEW]
                links[city, chosen[j, SLOT]] = new
                if polish:
                    wake(tour, city)
            for j in range(changes):
                city = chosen[j, CITY]
                trial.reaches[city] = max(
                    edge(graph.tables, city, links[city, 0]),
                    edge(graph.tables, links[city, 1], city),
                )
            city, last = position[0], links[position[0], 1]
            for place in range(n):
                tour.order[place], tour.places[unsigned(city)] = city, place
                city, last = onward(links, city, last), city
            tour.status.written += n
    copy(tour.order, position)
    return taken
