"""Random numbers that do not depend on what else is drawn."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

# Odd, and far longer than any draw: streams a power of two apart would be correlated.
_STREAM_LENGTH = 0x9E3779B97F4A7C15F39CC0605CEDC835


class Seed(NamedTuple):
    """A user's seed, and one branch of the tree of independent streams that grows from it.

    Each part of a simulation takes a child of its own and draws year by year. A longer path then
    extends a shorter one, and two populations share a shock by taking the same child.
    """

    root: int
    branch: tuple[int, ...] = ()

    def child(self, *numbers: int) -> "Seed":
        return Seed(self.root, self.branch + numbers)

    def random(self) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.root, spawn_key=self.branch))

    def streams(self, numbers: Iterable[int]) -> Iterator[np.random.Generator]:
        """One for each number, good until the next is taken. They are far cheaper than children."""
        bits = np.random.PCG64(np.random.SeedSequence(self.root, spawn_key=self.branch))
        start, random = bits.state, np.random.Generator(bits)
        for number in numbers:
            bits.state = start
            bits.advance(number * _STREAM_LENGTH % 2**128)
            yield random
