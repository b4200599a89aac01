"""Sets of basis states that a symmetry keeps together."""

from math import comb, prod

import attrs
import numpy as np

from siqe.operators import bits

Group = tuple[int, ...]


@attrs.frozen
class Sector:
    """The basis states with a given number of ones, or parity of ones, on each of some groups.

    With no constraint it is the whole space. `limit` excludes the states from that index up, which
    pad a matrix to a power of two.
    """

    qubits: int
    counts: tuple[tuple[Group, int], ...] = ()
    parities: tuple[tuple[Group, int], ...] = ()
    limit: int | None = None

    def contains(self, states: np.ndarray) -> np.ndarray:
        """Which of the basis states with these indices belong."""
        inside = np.ones(np.shape(states), bool) if self.limit is None else states < self.limit
        for group, count in self.counts:
            inside &= np.bitwise_count(states & bits.mask(group, self.qubits)) == count
        for group, parity in self.parities:
            inside &= np.bitwise_count(states & bits.mask(group, self.qubits)) % 2 == parity
        return inside

    def basis(self) -> np.ndarray:
        """The sorted indices of its states."""
        states = np.arange(1 << self.qubits)
        return states[self.contains(states)]

    @property
    def size_bound(self) -> int:
        """An upper bound on the number of states, found without listing them."""
        covered: set[int] = set()
        choices = []
        for group, count in sorted(self.counts, key=lambda constraint: len(constraint[0])):
            if covered.isdisjoint(group):
                covered.update(group)
                choices.append(comb(len(group), count))
        size = prod(choices) << (self.qubits - len(covered))
        return size if self.limit is None else min(size, self.limit)

    def __str__(self) -> str:
        def where(group: Group) -> str:
            return "" if len(group) == self.qubits else f" on qubits {','.join(map(str, group))}"

        if len(self.counts) == self.qubits and all(len(g) == 1 for g, _ in self.counts):
            return f"the state |{''.join(str(count) for _, count in sorted(self.counts))}⟩"
        parts = [f"{count} particles{where(group)}" for group, count in self.counts]
        parts += [f"{'odd' if p else 'even'} parity{where(group)}" for group, p in self.parities]
        return "; ".join(parts) or "the whole space"
