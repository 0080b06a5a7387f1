"""Draws seeded random numbers (SplitMix64). Each thread owns a state, so a seed fixes what it draws."""

import numpy as np

from solvers.kernels.arrays import Words
from solvers.kernels.jit import inner


def new_rng(seed: int, stream: int = 0) -> Words:
    """Return the state of a generator. Each `stream` of one seed draws different numbers."""
    # A whole cache line, so that threads do not write to the same one.
    state = np.zeros(8, np.uint64)
    state[0] = (seed * 0xD1342543DE82EF95 + stream * 0xA0761D6478BD642F) % 2**64
    return state


@inner(inline=True)
def random_bits(rng: Words) -> np.uint64:
    """Return 64 random bits, and advance the state."""
    bits = rng[0] + np.uint64(0x9E3779B97F4A7C15)
    rng[0] = bits
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inner(inline=True)
def random_below(rng: Words, bound: int) -> int:
    """Return a random integer in `range(bound)`. `bound` must be below 2**32."""
    return int(np.int64(((random_bits(rng) >> np.uint64(32)) * np.uint64(bound)) >> np.uint64(32)))


@inner(inline=True)
def random_unit(rng: Words) -> float:
    """Return a float that is uniform in [0, 1)."""
    return float(np.int64(random_bits(rng) >> np.uint64(11))) * 2.0**-53


@inner(inline=True)
def mix(bits: np.uint64) -> np.uint64:
    """Return a hash of 64 bits."""
    bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93) + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    return bits ^ (bits >> np.uint64(32))
