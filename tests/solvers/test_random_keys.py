from collections import Counter

import numpy as np
import pytest

from permswarm.solvers.operators.ranking import new_ranker, rank
from permswarm.solvers.registry import make_solver
from permswarm.solvers.rng import new_generator, uniform
from permswarm.solvers.search import new_search
from tests.reference import plain_value, random_problem


def ranks_of(keys, rng):
    ranker = new_ranker(len(keys))
    rank(ranker, np.array(keys, np.float64), rng)
    return ranker.ranks[: len(keys)].tolist()


@pytest.mark.parametrize("n", [1, 2, 31, 32, 33, 1024, 1025, 3000])
@pytest.mark.parametrize("spread", [1, 1e-9, 1e80])
def test_ranks_agree_with_numpy_even_where_single_precision_cannot_tell(n, spread):
    keys = 1 + spread * np.random.default_rng(n).permutation(n)
    assert ranks_of(keys, new_generator(0)) == keys.argsort().argsort().tolist()


def test_ties_are_broken_at_random():
    rng = new_generator(1)
    seen = Counter(tuple(ranks_of([5, 1, 5, 5], rng)) for _ in range(600))
    assert len(seen) == 6
    assert all(ranks[1] == 0 and 60 < count < 140 for ranks, count in seen.items())


@pytest.mark.parametrize("name", ["pso-rk", "pso-rki"])
def test_the_swarm_follows_a_plain_pso_move_for_move(name):
    problem, count, n = random_problem("qap", 7), 5, 7
    solver, rng = make_solver(name, {"particles": count}), new_generator(3)

    def cost(keys):
        order = keys.argsort()
        return plain_value(problem, order if name == "pso-rk" else order.argsort())

    draws = np.array([uniform(rng) for _ in range(count * n * 2)]).reshape(count, n, 2)
    x, v = draws[..., 0], draws[..., 1] - 0.5
    p, found_at = x.copy(), list(range(-count, 0))
    for move in range(60):
        i = move % count
        g = p[min((i, i - 1, (i + 1) % count), key=lambda j: (cost(p[j]), found_at[j]))]
        r1, r2 = uniform(rng), uniform(rng)
        v[i] = solver.w * v[i] + solver.c1 * r1 * (p[i] - x[i]) + solver.c2 * r2 * (g - x[i])
        x[i] += v[i]
        if cost(x[i]) < cost(p[i]):
            p[i], found_at[i] = x[i], move

    search = new_search(problem, 3)
    state = solver.start(problem, search)
    search.tally.pause_at = count + 60
    solver.advance(state, search)
    np.testing.assert_allclose(state.keys, x)
    np.testing.assert_allclose(state.best_keys, p)


def test_a_clamped_key_stops_at_its_bound_and_moves_as_usual_within():
    problem, swarms = random_problem("qap", 30), []
    for bounds in ("none", "clamp"):
        solver, search = make_solver("pso-rk", {"bounds": bounds}), new_search(problem, 3)
        swarms.append(solver.start(problem, search))
        search.tally.pause_at = solver.particles + 1
        solver.advance(swarms[-1], search)
    free, clamped = swarms
    is_inside = (free.keys[0] >= 0) & (free.keys[0] <= 1)
    assert 0 < is_inside.sum() < 30
    assert (clamped.keys[0] == free.keys[0].clip(0, 1)).all()
    assert (clamped.velocities[0] == free.velocities[0] * is_inside).all()
