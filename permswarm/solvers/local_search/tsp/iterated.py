"""One bounded step of search on a tour: chains from the cities that are awake, and then kicks."""

import numpy as np

from permswarm.jit import Ints, Record, kernel, record
from permswarm.problems.objective import cost_at
from permswarm.solvers.local_search.tsp.candidates import CandidateGraph
from permswarm.solvers.local_search.tsp.chains import improve_from
from permswarm.solvers.local_search.tsp.kicks import FEWEST_KICKED, kick
from permswarm.solvers.local_search.tsp.tour import WorkingTour, load, next_awake, settle, wake
from permswarm.solvers.search import Search, offer

# Moving this many cities in the array takes about as long as an evaluation.
_WRITES_PER_EVALUATION = 16

_PLAN = np.dtype(
    [
        ("unseen", np.int64),  # the cities below this number have yet to be looked at
        ("forced", np.int64),  # kicks that are kept whatever they lead to
        ("kicks", np.int64),  # kicks that are undone if they lead to a longer tour
        ("effort", np.int64),  # in evaluations; what is then left of the plan stays in it
        ("depth", np.int64),
        ("breadth", np.int64),
        ("walk", np.int64),
    ]
)


def new_plan() -> Record:
    return record(_PLAN)


@kernel
def carry_out(
    search: Search, graph: CandidateGraph, tour: WorkingTour, plan: Record, cities: Ints
) -> float:
    """Improve `cities` in place, offer the result and give its cost."""
    tally, status = search.tally, tour.status
    # This pays for the exact cost at the end.
    tally.evaluations = min(tally.evaluations + 1, tally.limit)
    began, status.written = tally.evaluations, 0
    load(tour, cities)
    if len(cities) < FEWEST_KICKED:
        plan.forced = plan.kicks = 0
    gain, on_trial = 0.0, False
    while True:
        spent = tally.evaluations - began + status.written // _WRITES_PER_EVALUATION
        if status.waiting:
            city = next_awake(tour)
            if spent < 2 * plan.effort:
                gain += improve_from(graph, tour, tally, city, plan.depth, plan.breadth)
            continue
        if status.stretches:
            settle(tour, cities, gain >= 0 or not on_trial)
        if spent >= plan.effort or tally.evaluations >= tally.limit:
            break
        if plan.unseen:
            plan.unseen -= 1
            wake(tour, plan.unseen)
        elif plan.forced or plan.kicks:
            on_trial = not plan.forced
            plan.kicks -= on_trial
            plan.forced -= not on_trial
            tally.evaluations += 1
            gain = kick(graph, tour, search.rng, plan.walk)
        else:
            break
    cost = cost_at(search.address, cities, search.tables)
    offer(search, cities, cost)
    return cost
