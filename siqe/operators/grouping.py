"""Partitions of a Pauli sum into groups of terms that one circuit can measure.

Each is a colouring of the graph that joins the terms which may not share a group. By default it is
Leighton's Recursive Largest First, which gives few groups. With `by_size`, each group instead
takes the largest terms that fit (the sorted insertion of Crawford et al.), which tends to need
more groups and fewer shots. The identity is left out.
"""

from collections.abc import Iterator

import numpy as np

from siqe.operators import bits
from siqe.operators.pauli import PauliSum

#: While more terms than this are free, their conflicts with all that are left stand in for those
#: among them. At 12,000 terms that is several times faster, for 2% more groups.
_RECOUNTED = 1024


def anticommuting_groups(h: PauliSum, *, by_size: bool = False) -> list[PauliSum]:
    """Groups whose terms anticommute in pairs. Each is a unitary times its 2-norm."""
    terms = h.traceless()
    conflicts = _clashes(terms, np.bitwise_xor)
    np.invert(conflicts, out=conflicts)
    own = np.arange(len(terms))
    conflicts.view(np.uint8)[own, own // 8] ^= (1 << own % 8).astype(np.uint8)
    conflicts &= _row(np.ones(len(terms), bool))
    return _groups(terms, conflicts, by_size)


def commuting_groups(h: PauliSum, *, by_size: bool = False) -> list[PauliSum]:
    """Groups whose terms commute. A Clifford circuit makes each diagonal."""
    terms = h.traceless()
    return _groups(terms, _clashes(terms, np.bitwise_xor), by_size)


def qubitwise_groups(h: PauliSum, *, by_size: bool = False) -> list[PauliSum]:
    """Groups whose terms commute on every qubit. One-qubit gates make each diagonal."""
    terms = h.traceless()
    return _groups(terms, _clashes(terms, np.bitwise_or), by_size)


def _row(members: np.ndarray) -> np.ndarray:
    """A set of terms as 64-bit words, with term k at bit k."""
    return bits.pack(members[None, ::-1])[0]


def _members(rows: np.ndarray, terms: int) -> np.ndarray:
    return np.unpackbits(rows.view(np.uint8), axis=-1, count=terms, bitorder="little")


def _clashes(terms: PauliSum, combine: np.ufunc) -> np.ndarray:
    """For each term, the terms whose letters anticommute with its own, combined over qubits."""
    rows = np.zeros((len(terms), max(1, -(-len(terms) // 64))), np.uint64)
    for letters in (terms.x_bits.view(np.uint8) + 2 * terms.z_bits.view(np.uint8)).T:
        for letter in (1, 2, 3):
            holders = np.flatnonzero(letters == letter)
            rows[holders] = combine(rows[holders], _row((letters != letter) & (letters != 0)))
    return rows


def _groups(terms: PauliSum, conflicts: np.ndarray, by_size: bool) -> list[PauliSum]:
    sizes = np.abs(terms.coefficients)
    colours = _sorted_insertion(conflicts, sizes) if by_size else _largest_first(conflicts)
    return [terms[np.sort(colour)] for colour in colours]


def _sorted_insertion(conflicts: np.ndarray, sizes: np.ndarray) -> Iterator[list[int]]:
    # Rounding keeps sizes that differ in their last bits in one order on every machine.
    left = np.argsort(-sizes.astype(np.float32), kind="stable")
    while len(left):
        colour, free = [], left
        while len(free):
            colour.append(free[0])
            free = free[1:][_members(conflicts[free[0]], len(sizes))[free[1:]] == 0]
        left = left[~np.isin(left, colour, kind="table")]
        yield colour


def _largest_first(conflicts: np.ndarray) -> Iterator[list[int]]:
    """Start each colour at the term of most conflicts. Then keep adding the free term that has
    most conflicts among the terms already shut out, and on a tie the fewest among the free."""
    count = len(conflicts)
    degrees = bits.ones(conflicts)
    left = np.ones(count, bool)
    while left.any():
        colour: list[int] = []
        free = np.flatnonzero(left)
        among_free = degrees[free]
        pick = int(np.argmax(among_free))
        while True:
            # A term with no conflict among the free ones will join whatever is picked.
            joins = among_free == 0
            joins[pick] = True
            colour.extend(free[joins])
            shut = _members(conflicts[free[pick]], count)[free].view(bool)
            stays = ~(joins | shut)
            leaving, free = free[~stays], free[stays]
            if not len(free):
                break
            if len(free) > _RECOUNTED:
                among_free = degrees[free]
            elif 8 * len(leaving) < len(free) <= _RECOUNTED - len(leaving):
                among_free = among_free[stays] - _conflicts_with(conflicts, leaving)[free]
            else:
                among_free = _conflicts_among(conflicts, free)
            pick = int(np.argmax((degrees[free] - among_free) * count - among_free))
        left[colour] = False
        degrees -= _conflicts_with(conflicts, np.array(colour))
        yield colour


def _conflicts_with(conflicts: np.ndarray, some: np.ndarray) -> np.ndarray:
    """For each term, the number of its conflicts among `some`."""
    return _members(conflicts[some], len(conflicts)).sum(axis=0, dtype=np.int32)


def _conflicts_among(conflicts: np.ndarray, some: np.ndarray) -> np.ndarray:
    """For each of `some`, the number of its conflicts among them. The pieces stay in the cache."""
    members = np.zeros(len(conflicts), bool)
    members[some] = True
    mask = _row(members)
    pieces = (conflicts[some[k : k + 128]] & mask for k in range(0, len(some), 128))
    return np.concatenate([np.bitwise_count(p).sum(axis=1, dtype=np.int32) for p in pieces])
