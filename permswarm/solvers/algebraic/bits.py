"""APSO on bit strings, which its paper leaves for later.

Both ⊕ and ⊖ are XOR, a step flips one bit, and |x| is the number of ones. The group commutes, so
the terms of a velocity need no order.
"""

from typing import NamedTuple

from permswarm.jit import Ints, Words, copy, inline, kernel, unsigned
from permswarm.solvers.algebraic.flight import Dynamics
from permswarm.solvers.algebraic.scaling import steps_wanted
from permswarm.solvers.operators.repair import Repairer, random_vector, repair
from permswarm.solvers.particles import Particles, settle, settle_first
from permswarm.solvers.rng import below, coin, uniform
from permswarm.solvers.search import Search, evaluate, running


class BinaryAlgebraicSwarm(NamedTuple):
    particles: Particles
    velocities: Ints
    dynamics: Dynamics
    repairer: Repairer
    scratch: Ints  # (3, n)


@kernel
def scale_bits(a: float, x: Ints, places: Ints, rng: Words) -> None:
    """x <- a ⊙ x: clear random ones, or set random zeros, until there are ⌈a|x|⌉ ones."""
    ones = x.sum()
    wanted = steps_wanted(a, ones, len(x))
    count, leaving = 0, wanted < ones
    for i in range(len(x)):
        places[unsigned(count)] = i
        count += x[i] == leaving
    for _ in range(abs(wanted - ones)):
        chosen, count = below(rng, count), count - 1
        x[places[chosen]] ^= 1
        places[chosen] = places[count]


@inline
def _xor(x: Ints, y: Ints, out: Ints) -> None:
    for i in range(len(out)):
        out[i] = x[i] ^ y[i]


@kernel
def _pull(out: Ints, a: float, y: Ints, x: Ints, spare: Ints, rng: Words) -> None:
    """out <- out ⊕ a ⊙ (y ⊖ x)."""
    _xor(y, x, spare[0])
    scale_bits(a, spare[0], spare[1], rng)
    _xor(out, spare[0], out)


@kernel
def fly_bits(swarm: BinaryAlgebraicSwarm, search: Search) -> None:
    particles, tally, rng, spare = swarm.particles, search.tally, search.rng, swarm.scratch
    w, c1, c2, preserves_inertia, barycentric = swarm.dynamics
    count, centre = len(particles.costs), spare[2]
    while running(search):
        i, placing = tally.moves % count, tally.moves < count
        x, v, personal = particles.positions[i], swarm.velocities[i], particles.bests[i]
        if placing:
            random_vector(rng, x)
            random_vector(rng, v)
        else:
            guide = particles.bests[particles.leaders[i]]
            cognitive, social = c1 * uniform(rng), c2 * uniform(rng)
            copy(v, centre)
            scale_bits(w + preserves_inertia, v, spare[1], rng)
            if preserves_inertia:
                _xor(v, centre, v)
            if barycentric:
                pull = cognitive + social
                origin, end, share = (
                    (guide, personal, cognitive) if coin(rng) else (personal, guide, social)
                )
                copy(origin, centre)
                _pull(centre, share / pull if pull else 0.0, end, origin, spare, rng)
                _pull(v, pull, centre, x, spare, rng)
            else:
                _pull(v, cognitive, personal, x, spare, rng)
                _pull(v, social, guide, x, spare, rng)
            _xor(x, v, x)
        repair(swarm.repairer, x, rng)
        particles.speeds[i], cost = v.sum(), evaluate(search, x)
        if placing:
            settle_first(particles, i, cost)
        else:
            settle(particles, i, cost)
        tally.moves += 1
