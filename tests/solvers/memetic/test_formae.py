"""A move toward a guide keeps what the two solutions share, and takes from both."""

import numpy as np
import pytest

from permswarm.solvers.memetic import formae
from permswarm.solvers.rng import new_generator


def places(x):
    return set(enumerate(x.tolist()))


def precedences(x):
    return {(a, b) for i, a in enumerate(x.tolist()) for b in x[i + 1 :].tolist()}


MOVES = {
    "places": (places, lambda rng, x, g, spare: formae.take_places(rng, x, g, 0.4, spare)),
    "cycles": (places, formae.take_cycles),
    "merge": (precedences, lambda rng, x, g, s: formae.take_precedences(rng, x.copy(), g, x, s)),
}


@pytest.mark.parametrize("name", MOVES)
def test_shared_formae_are_kept_and_both_parents_contribute(name):
    (formae_of, move), rng, mixed = MOVES[name], new_generator(1), 0
    for seed in range(60):
        own, guide = np.random.default_rng(seed).random((2, 12)).argsort().astype(np.int32)
        child = own.copy()
        move(rng, child, guide, np.zeros(12, np.int32))
        assert sorted(child) == list(range(12))
        assert formae_of(own) & formae_of(guide) <= formae_of(child)
        if name == "cycles":
            assert places(child) <= places(own) | places(guide)
        mixed += (child != own).any() and (child != guide).any()
    assert mixed > 20


def test_the_items_that_move_come_in_the_guides_order():
    rng = new_generator(1)
    for seed in range(20):
        own, guide = np.random.default_rng(seed).random((2, 30)).argsort().astype(np.int32)
        child = own.copy()
        formae.take_order_of_some(rng, child, guide, np.zeros(30, np.int32))
        assert sorted(child) == list(range(30))
        assert set() < precedences(child[child != own]) <= precedences(guide)
