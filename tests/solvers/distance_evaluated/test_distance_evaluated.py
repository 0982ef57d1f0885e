"""The decoding and the updates of GO-DEPSO and DESKF, against plain Python and numpy."""

import numpy as np
import pytest
from scipy import stats

from permswarm.solvers.budget import Budget
from permswarm.solvers.contract import Scored
from permswarm.solvers.distance_evaluated import updates
from permswarm.solvers.distance_evaluated.decoding import bits_an_item, decode, encode, new_tree
from permswarm.solvers.registry import make_solver
from permswarm.solvers.rng import new_generator, random_bits
from permswarm.solvers.swarm import Swarm
from tests.reference import plain_value, random_problem


def plain_decoded(bits, n):
    remaining = list(range(n))
    numbers = [int("".join(map(str, row)), 2) for row in bits.reshape(n, -1)]
    return [remaining.pop(number % len(remaining)) for number in numbers]


def draws(count):
    return np.random.default_rng(1).integers(0, 2**32, count, np.uint32)


@pytest.mark.parametrize("n", [1, 2, 3, 8, 9, 52, 64, 300])
def test_bits_pick_from_the_remaining_items_and_every_permutation_has_some(n):
    rng, found, tree = np.random.default_rng(n), np.zeros(n, np.int32), new_tree(n)
    for _ in range(10):
        bits = rng.integers(0, 2, n * bits_an_item(n), np.int32)
        decode(bits, found, tree)
        assert found.tolist() == plain_decoded(bits, n)
        encode(wanted := rng.permutation(n).astype(np.int32), bits, tree)
        assert plain_decoded(bits, n) == wanted.tolist()


def test_drawing_in_bulk_is_drawing_one_by_one():
    bulk, single, words = new_generator(1), new_generator(1), np.zeros(9, np.uint64)
    updates.draw(bulk, words)
    assert words.tolist() == [random_bits(single) for _ in words]
    assert (bulk == single).all()


def test_a_bit_flips_when_its_lot_is_below_the_tanh_of_its_distance():
    x = np.concatenate([np.linspace(-12, 12, 5001), [1e-5, 1e9]]).astype(np.float32)
    g, chance = np.zeros_like(x), np.abs(np.tanh(x.astype(float)))
    for margin, flips in [(-1e-6, chance > 1e-6), (1e-6, chance + 1e-6 >= 1)]:
        drawn = (np.clip(chance + margin, 0, 1 - 2**-32) * 2**32).astype(np.uint32)
        sure = (chance + margin > 0) & (chance + margin < 1) | (chance == 0)
        bits = np.arange(len(x), dtype=np.int32) % 2
        count = updates.flip(bits, x, g, drawn)
        flipped = bits != np.arange(len(x)) % 2
        assert count == flipped.sum()
        assert (flipped == flips)[sure].all()


def test_the_swarm_update_is_equations_1_and_2():
    x, v, p, g = np.random.default_rng(1).uniform(-3, 3, (4, 101)).astype(np.float32)
    r1, r2 = (drawn := draws(202)).reshape(2, -1) / 2**32
    speed = np.clip(0.7 * v + 2 * r1 * (p - x) + 1.5 * r2 * (g - x), -4, 4)
    place = x + speed
    updates.swarm_update(x, v, p, g, (0.7, 2.0, 1.5, 4.0), drawn)
    assert v == pytest.approx(speed, abs=1e-5)
    assert x == pytest.approx(place, abs=1e-5)


def test_the_kalman_update_measures_by_a_random_sine():
    x, g = np.full(20_000, 1, np.float32), np.full(20_000, 5, np.float32)
    updates.kalman_update(x, g, 0.5, drawn := draws(len(x)))
    sines = (x - 1) / (0.5 * 4)
    assert sines == pytest.approx(np.sin(np.pi * (drawn / 2**32 - 0.5)), abs=1e-6)
    plain = np.sin(2 * np.pi * np.random.default_rng(2).random(len(x)))
    assert stats.ks_2samp(sines, plain).pvalue > 0.01


def test_the_kalman_gain_starts_near_one_and_settles_at_the_golden_ratio():
    swarm = Swarm(random_problem("qap", 5), make_solver("deskf"), 1, Budget(3000))
    swarm.advance(60)
    assert swarm._state.dynamics.gain == pytest.approx(1000.5 / 1001)
    swarm.advance()
    assert swarm._state.dynamics.gain == pytest.approx((5**0.5 - 1) / 2)


@pytest.mark.parametrize("name", ["go-depso", "deskf"])
def test_all_agents_of_an_iteration_follow_the_best_of_the_last(name):
    swarm = Swarm(random_problem("qap", 9), make_solver(name), 1, Budget(3000))
    agents, seen = swarm._state, []
    for done in range(30, 600, 30):
        swarm.advance(done)
        seen += zip(agents.particles.costs.copy(), agents.vectors.tolist(), strict=True)
        swarm.advance(done + 29)
        assert agents.overall_best.tolist() == min(seen, key=lambda pair: pair[0])[1]


@pytest.mark.parametrize("name", ["go-depso", "deskf"])
def test_each_move_is_the_papers(name):
    problem, count, budget = random_problem("qap", 6), 4, 60
    swarm = Swarm(problem, make_solver(name, {"particles": count, "spread": 3}), 1, Budget(budget))
    swarm.advance(count)
    agents = swarm._state
    x, bits = agents.vectors.astype(float), agents.bits.copy()
    v, p, variance, length = np.zeros_like(x), x.copy(), 1000, x.shape[1]
    best = [plain_value(problem, plain_decoded(row, 6)) for row in bits]
    for done in range(count, budget):
        if (i := done % count) == 0:
            g, gain = p[np.argmin(best)].copy(), (variance + 0.5) / (variance + 1)
            variance = (1 - gain) * (variance + 0.5)
        swarm.advance(done + 1)
        *r, lots = agents.scratch.draws.reshape(-1, length) / 2**32
        if name == "go-depso":
            w = 0.9 - 0.5 * done / budget
            v[i] = np.clip(w * v[i] + 2 * r[0] * (p[i] - x[i]) + 2 * r[1] * (g - x[i]), -4, 4)
            x[i] += v[i]
        else:
            measured = x[i] + np.sin(np.pi * (r[0] - 0.5)) * abs(x[i] - g)
            x[i] += gain * (measured - x[i])
        bits[i] ^= lots < abs(np.tanh(x[i] - g))
        if (cost := plain_value(problem, plain_decoded(bits[i], 6))) < best[i]:
            best[i], p[i] = cost, x[i]
        assert agents.vectors[i] == pytest.approx(x[i], abs=1e-3)
        assert agents.particles.positions[i].tolist() == plain_decoded(bits[i], 6)


@pytest.mark.parametrize("kind", ["tsp", "knapsack"])
def test_a_migrant_is_written_into_the_bits(kind):
    problem = random_problem(kind, 20)
    donor = Swarm(problem, make_solver("random"), 2, Budget(3000))
    donor.advance()
    swarm = Swarm(problem, make_solver("deskf", {"particles": 1}), 1, Budget(10))
    swarm.advance(1)
    assert swarm.receive(Scored(*donor.best))
    # A lone agent is at no distance from the best, so its bits stay.
    swarm.advance()
    held, given = swarm._state.particles.positions[0], donor.best.solution
    assert (held >= given if problem.binary else held == given).all()
