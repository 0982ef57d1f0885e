"""The random generator of all kernels: xoshiro256++ (Blackman & Vigna) over an array of 4 words.

The state is a plain array, so it is checkpointed like the rest of a swarm.
"""

import numpy as np

from permswarm.jit import Ints, Words, inline, kernel, unsigned


def new_generator(seed: int, stream: int = 0) -> Words:
    """Seed a generator. The streams of one seed, one for each island, are independent."""
    sequence = np.random.SeedSequence(seed, spawn_key=(stream,))
    return np.asarray(sequence.generate_state(4, np.uint64), np.uint64)


@inline
def _rotated(word: np.uint64, places: int) -> np.uint64:
    return (word << np.uint64(places)) | (word >> np.uint64(64 - places))


@inline
def random_bits(rng: Words) -> np.uint64:
    s0, s1, s2, s3 = rng[0], rng[1], rng[2], rng[3]
    bits = _rotated(s0 + s3, 23) + s0
    s2 ^= s0
    s3 ^= s1
    rng[0] = s0 ^ s3
    rng[1] = s1 ^ s2
    rng[2] = s2 ^ (s1 << np.uint64(17))
    rng[3] = _rotated(s3, 45)
    return bits


@inline
def scaled_below(half_word: np.uint64, bound: int) -> int:
    """Map 32 random bits to 0..bound-1. No number is favoured by more than bound / 2^32."""
    return np.int64((half_word * np.uint64(bound)) >> np.uint64(32))  # type: ignore[return-value]


@inline
def below(rng: Words, bound: int) -> int:
    return scaled_below(random_bits(rng) >> np.uint64(32), bound)


@inline
def uniform(rng: Words) -> float:
    """Draw from [0, 1)."""
    return float(np.int64(random_bits(rng) >> np.uint64(11))) * 2.0**-53


@inline
def coin(rng: Words) -> bool:
    return bool(np.int64(random_bits(rng)) < 0)


@kernel
def shuffle(rng: Words, items: Ints) -> None:
    for i in range(1, len(items)):
        j = unsigned(below(rng, i + 1))
        items[i], items[j] = items[j], items[i]


@kernel
def random_permutation(rng: Words, out: Ints) -> None:
    for i in range(len(out)):
        j = unsigned(below(rng, i + 1))
        out[i] = out[j]
        out[j] = i
