"""Each forma operator keeps what its description promises, and so do the schemes and the GA."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from permswarm.solvers.baselines.genetic import mean_gap, mutate, tournament
from permswarm.solvers.budget import Budget
from permswarm.solvers.forma import adjacency, directed, position, precedence
from permswarm.solvers.operators.crossovers import cycle_crossover
from permswarm.solvers.operators.distances import differing_positions
from permswarm.solvers.operators.pairs import random_pair
from permswarm.solvers.registry import make_solver
from permswarm.solvers.rng import below, new_generator, random_permutation, uniform
from permswarm.solvers.swarm import Swarm
from tests.reference import plain_value, random_problem


def ints(values):
    return np.array(values, np.int32)


def spare(*shape):
    return np.full(shape, 12345, np.int32)


def positions(x):
    return set(enumerate(x))


def precedences(x):
    return set(itertools.combinations(x, 2))


def edges(x):
    return {frozenset(pair) for pair in zip(x, np.roll(x, 1), strict=True)}


def child_of(crossover, x, y, rng, keeps_direction=False):
    n, child = len(x), spare(len(x))
    if crossover is adjacency.edge_recombination:
        crossover(x, y, child, adjacency.new_edge_table(n), rng, keeps_direction)
    else:
        crossover(x, y, child, spare(n), rng)
    assert sorted(child) == list(range(n))
    return child


@st.composite
def parents(draw):
    """Two permutations, from equal to unrelated, and a generator."""
    n, seed = draw(st.integers(1, 70)), draw(st.integers(0, 10_000))
    rng = np.random.default_rng(seed)
    x = ints(rng.permutation(n))
    y, places = x.copy(), rng.permutation(n)[: draw(st.integers(0, n))]
    y[places] = x[rng.permutation(places)]
    return x, y, new_generator(seed)


@given(parents())
def test_a_distance_counts_the_relations_that_differ(case):
    x, y, _ = case
    n, seen = len(x), np.zeros(2, np.uint64)
    assert differing_positions(x, y) == len(positions(y) - positions(x))
    inverted = precedence.differing_precedences(x, y, spare(2, n), seen)
    assert inverted == len(precedences(y) - precedences(x))
    assert adjacency.differing_edges(x, y, spare(n)) == len(edges(y) - edges(x))


@given(parents())
def test_cycle_crossover_transmits_every_position(case):
    x, y, rng = case
    assert positions(child_of(cycle_crossover, x, y, rng)) <= positions(x) | positions(y)


def test_cycle_crossover_tosses_a_fair_coin_for_each_cycle():
    x, y, rng = ints(range(8)), ints([1, 0, 2, 4, 5, 3, 7, 6]), new_generator(1)
    children = Counter(tuple(child_of(cycle_crossover, x, y, rng)) for _ in range(2400))
    assert len(children) == 8
    assert all(240 < count < 360 for count in children.values())


@given(parents())
def test_precedence_crossover_transmits_every_precedence(case):
    x, y, rng = case
    child = child_of(precedence.precedence_crossover, x, y, rng)
    assert precedences(child) <= precedences(x) | precedences(y)


def test_precedence_crossover_tosses_a_fair_coin_for_each_slot():
    x = ints(range(2000))
    child = child_of(precedence.precedence_crossover, x, x[::-1].copy(), new_generator(1))
    from_x = np.diff(child) > 0
    assert from_x.mean() == pytest.approx(0.5, abs=0.04)
    assert (from_x[1:] == from_x[:-1]).mean() == pytest.approx(0.5, abs=0.04)


@given(parents())
def test_edge_recombination_prefers_shared_edges_and_then_the_fewest_links(case):
    x, y, rng = case
    child = child_of(adjacency.edge_recombination, x, y, rng).tolist()
    shared, either = edges(x) & edges(y), edges(x) | edges(y)
    assert child[0] in (x[0], y[0])
    for slot, (item, chosen) in enumerate(itertools.pairwise(child), 1):
        left = child[slot:]

        def links(of, left=left):
            return [other for other in left if other != of and {of, other} in either]

        ranks = {other: ({item, other} not in shared, len(links(other))) for other in links(item)}
        assert not ranks or ranks[chosen] == min(ranks.values())


@given(parents(), st.integers(0, 12))
def test_a_k_change_moves_no_further_than_k(case, k):
    x, _, rng = case
    scrambled, swapped, reversed_ = x.copy(), x.copy(), x.copy()
    position.scramble(scrambled, k, spare(len(x)), rng)
    precedence.swap_neighbours(swapped, k, rng)
    adjacency.reverse_segments(reversed_, k, rng)
    assert sorted(scrambled) == sorted(swapped) == sorted(reversed_) == sorted(x)
    assert len(positions(scrambled) - positions(x)) <= k
    assert len(edges(reversed_) - edges(x)) <= 2 * math.ceil(k / 2)
    inverted = len(precedences(swapped) - precedences(x))
    assert inverted in (range(k, -1, -2) if len(x) > 1 else [0])


def test_a_scramble_is_uniform_over_positions_and_their_orders():
    expected = Counter()
    for places in itertools.combinations(range(5), 3):
        for order in itertools.permutations(places):
            x = np.arange(5)
            x[list(places)] = order
            expected[tuple(x)] += 150
    found, rng = Counter(), new_generator(1)
    for _ in range(expected.total()):
        position.scramble(x := ints(range(5)), 3, spare(5), rng)
        found[tuple(x)] += 1
    assert found.keys() == expected.keys()
    assert all(abs(found[x] - count) < 4 * math.sqrt(count) for x, count in expected.items())


@pytest.mark.parametrize("k", [1, 2, 5, 6])
def test_reversals_change_two_edges_each(k):
    x = ints(range(5000))
    adjacency.reverse_segments(x, k, new_generator(k))
    assert len(edges(x) - edges(range(5000))) == 2 * math.ceil(k / 2)


def swarm_of(name, evaluations, **settings):
    swarm = Swarm(random_problem("qap", 12), make_solver(name, settings), 1, Budget(10**6))
    swarm.advance(evaluations)
    return swarm, swarm._state.particles


@pytest.mark.parametrize(
    ("name", "relations"),
    [("forma-pos", positions), ("forma-prec", precedences), ("forma-adj", edges)],
)
def test_a_crossover_sets_the_velocity_to_the_distance_moved(name, relations):
    swarm, particles = swarm_of(name, 100, w=0)
    before = particles.positions.copy()
    swarm.advance(200)
    pairs = zip(before, particles.positions, strict=True)
    assert particles.speeds.tolist() == [len(relations(b) - relations(a)) for a, b in pairs]
    assert particles.speeds.any()


def test_a_k_change_keeps_the_velocity_and_has_odds_w_to_the_rest():
    swarm, particles = swarm_of("forma-pos", 4000, particles=4000, w=2, c2=0, c1=3)
    before = particles.speeds.copy()
    swarm.advance(8000)
    # A new particle is at its personal best, so crossing with that stops it.
    kept = particles.speeds == before
    assert not particles.speeds[~kept].any()
    assert kept.mean() == pytest.approx(2 / 3 * math.log(5 / 2), abs=0.025)


def test_only_a_floor_keeps_a_converged_swarm_moving():
    assert not swarm_of("forma-pos", 50_000, particles=10)[1].speeds.any()
    assert swarm_of("forma-pos", 50_000, particles=10, min_velocity=2)[1].speeds.min() == 2


def test_a_tournament_favours_by_rank():
    costs, rng = np.array([3.0, 1.0, 4.0, 2.0]), new_generator(1)
    wins = np.bincount([tournament(costs, rng) for _ in range(6000)], minlength=4)
    assert wins / 6000 == pytest.approx([1 / 6, 3 / 6, 0, 2 / 6], abs=0.025)


@pytest.mark.parametrize("rate", [0.0, 0.1, 0.6, 1.0])
def test_mutation_swaps_each_position_at_its_rate(rate):
    found, expected = np.zeros((6, 6)), np.zeros((6, 6))
    rng, plain, scale = new_generator(1), np.random.default_rng(1), mean_gap(rate)
    for _ in range(3000):
        mutate(x := ints(range(6)), scale, rng)
        y = np.arange(6)
        for place in np.flatnonzero(plain.random(6) < rate):
            other = (place + plain.integers(1, 6)) % 6
            y[place], y[other] = y[other], y[place]
        found[range(6), x] += 1
        expected[range(6), y] += 1
    assert (abs(found - expected) <= 4 * np.sqrt(found + expected)).all()


def test_a_child_replaces_the_worst_member_only_if_it_is_better():
    swarm, particles = swarm_of("ga", 10, population=10)
    outcomes = set()
    for done in range(10, 300):
        members, child = sorted(particles.best_costs), done % 10
        swarm.advance(done + 1)
        assert sorted(particles.best_costs) == sorted([*members, particles.costs[child]])[:10]
        outcomes.add(particles.costs[child] < members[-1])
    assert outcomes == {True, False}


def test_the_ga_breeds_as_a_plain_one_does():
    problem, count = random_problem("qap", 14), 8
    swarm = Swarm(problem, make_solver("ga", {"population": count}), 1, Budget(400))
    swarm.advance(count)
    members, rng = list(swarm._state.particles.bests.copy()), swarm._search.rng.copy()

    def cost(x):
        return plain_value(problem, x)

    for done in range(count, 400):
        x, y = (min((members[k] for k in random_pair(rng, count)), key=cost) for _ in range(2))
        mutate(child := child_of(cycle_crossover, x, y, rng), mean_gap(0.1), rng)
        worst = max(range(count), key=lambda k: cost(members[k]))
        members[worst] = min(members[worst], child, key=cost)
        swarm.advance(done + 1)
        assert np.array_equal(swarm._state.particles.bests, members)


def test_like_parents_are_mirrored_half_the_time_unless_the_direction_is_kept():
    x, rng = ints([3, 1, 4, 0, 2, 5]), new_generator(1)
    for keeps, low, high in ((False, 70, 130), (True, 200, 200)):
        children = (child_of(adjacency.edge_recombination, x, x, rng, keeps) for _ in range(200))
        assert low <= sum((child == x).all() for child in children) <= high


@pytest.mark.parametrize("seed", range(20))
def test_a_directed_change_keeps_what_the_last_move_made_and_leads_further(seed):
    rng, previous = new_generator(seed), ints(np.random.default_rng(seed).permutation(20))
    moved = previous.copy()
    moved[4:9] = moved[4:9][::-1]
    cases = [
        (directed.scramble_onward, spare(20), positions, 0, 6),
        (directed.swap_onward, spare(2, 20), precedences, 6, 6),
        (directed.reverse_onward, spare(2, 20), edges, 0, 6),
    ]
    for change, room, relations, least, most in cases:
        x = moved.copy()
        change(x, previous, 6, room, rng)
        assert relations(x) >= relations(moved) - relations(previous)
        assert least <= len(relations(moved) - relations(x)) <= most
        assert sorted(x) == list(range(20))


def plain_swarm(problem, count, place):
    x = [ints(range(problem.size)) for _ in range(count)]
    extras = [place(each) for each in x]
    return x, [each.copy() for each in x], list(range(-count, 0)), extras


def follow(problem, name, settings, place, move):
    """Run a plain swarm, given its two rules, and compare each move with the solver's."""
    rng, count = new_generator(4), settings["particles"]
    swarm = Swarm(problem, make_solver(name, settings), 4, Budget(1000))
    x, p, found_at, extras = plain_swarm(problem, count, lambda each: place(each, rng))
    for turn in range(300):
        i = turn % count
        g = p[min(range(count), key=lambda j: (plain_value(problem, p[j]), found_at[j]))]
        x[i], extras[i] = move(x[i].copy(), extras[i], p[i], g, rng)
        if plain_value(problem, x[i]) < plain_value(problem, p[i]):
            p[i], found_at[i] = x[i], turn
        swarm.advance(count + turn + 1)
        assert swarm.checkpoint()["state.particles.positions"][i].tolist() == x[i].tolist()


@pytest.mark.parametrize(
    ("name", "relations", "change", "crossover"),
    [
        (
            "forma-pos",
            positions,
            lambda x, k, rng: position.scramble(x, k, spare(len(x)), rng),
            cycle_crossover,
        ),
        ("forma-prec", precedences, precedence.swap_neighbours, precedence.precedence_crossover),
        ("forma-adj", edges, adjacency.reverse_segments, adjacency.edge_recombination),
    ],
)
def test_a_scheme_follows_section_5_4_move_for_move(name, relations, change, crossover):
    def place(x, rng):
        random_permutation(rng, x)
        return 1 + below(rng, len(x))

    def move(x, k, p, g, rng):
        w, own, social = 0.7, 1.2 * uniform(rng), 0.4 * uniform(rng)
        rand, b = uniform(rng), w + own + social
        if rand <= w / b:
            change(x, k, rng)
            return x, k
        child = ints(child_of(crossover, x, p if rand <= w / b + own / b else g, rng))
        return child, len(relations(child) - relations(x))

    settings = {"particles": 12, "w": 0.7, "c1": 1.2, "c2": 0.4}
    follow(random_problem("qap", 14), name, settings, place, move)


def test_geometric_pso_follows_its_sorting_crossover_move_for_move():
    def move(x, _, p, g, rng):
        parents = [x.tolist(), p.tolist(), g.tolist()]
        for place in range(len(x)):
            item = parents[np.searchsorted([0.2, 0.7], uniform(rng))][place]
            for parent in parents:
                parent[parent.index(item)], parent[place] = parent[place], item
        child = ints(parents[0])
        if uniform(rng) < 0.5:
            a, b = random_pair(rng, len(x))
            child[[a, b]] = child[[b, a]]
        return child, None

    settings = {"particles": 12, "w": 2, "c1": 5, "c2": 3, "mutation": 0.5}
    follow(
        random_problem("qap", 14),
        "geometric",
        settings,
        lambda x, rng: random_permutation(rng, x),
        move,
    )
