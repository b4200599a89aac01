"""Conserved particle numbers and Z₂ symmetries of a Pauli sum."""

from collections.abc import Iterator

import attrs
import numpy as np
import scipy.sparse
import scipy.sparse.csgraph

from siqe.errors import InputError, unknown
from siqe.operators import bits
from siqe.operators.pauli import PauliSum
from siqe.operators.sector import Group, Sector

#: A commutator this far below the largest off-diagonal term counts as zero.
TOLERANCE = 1e-10


@attrs.frozen
class Symmetries:
    """What commutes with H.

    `numbers` are disjoint groups of qubits whose count of ones is conserved. `parities` are groups
    whose parity is, beyond what `numbers` implies. `z2` generates the Pauli strings that commute
    with every term, diagonal or not; they need not commute with each other.
    """

    qubits: int
    numbers: tuple[Group, ...]
    parities: tuple[Group, ...]
    z2: tuple[str, ...]

    @property
    def conserves_particles(self) -> bool:
        """Whether the total number of ones is conserved."""
        return sum(map(len, self.numbers)) == self.qubits

    def labels(self, states: np.ndarray) -> np.ndarray:
        """An integer for each basis state, equal where all the quantum numbers are."""
        labels = np.zeros(np.shape(states), np.int64)
        for group in self.numbers:
            labels *= len(group) + 1
            labels += np.bitwise_count(states & bits.mask(group, self.qubits))
        for group in self.parities:
            labels = 2 * labels + np.bitwise_count(states & bits.mask(group, self.qubits)) % 2
        return labels

    def sector_of(self, state: int, limit: int | None = None) -> Sector:
        """The smallest sector that holds the basis state with this index."""

        def count(group: Group) -> int:
            return (int(state) & bits.mask(group, self.qubits)).bit_count()

        counts = tuple((group, count(group)) for group in self.numbers)
        return Sector(self.qubits, counts, tuple((g, count(g) % 2) for g in self.parities), limit)


def find_symmetries(h: PauliSum) -> Symmetries:
    """Detect the symmetries from the terms alone, at a cost polynomial in the qubits."""
    n, x, z = h.qubits, h.x_bits, h.z_bits
    numbers = _number_groups(h)
    span = _Span()
    for group in numbers:
        span.add(bits.mask(group, n))
    parities = tuple(
        tuple(q for q in range(n) if vector >> (n - 1 - q) & 1)
        for vector in _kernel(x)
        if span.add(vector)
    )
    z2 = tuple(
        "".join("IXZY"[(v >> (2 * n - 1 - q) & 1) + 2 * (v >> (n - 1 - q) & 1)] for q in range(n))
        for v in _kernel(np.hstack([z, x]))
    )
    return Symmetries(n, numbers, parities, z2)


def parse_sector(text: str | None, h: PauliSum, symmetries: Symmetries) -> Sector:
    """Read `particles=N`, `parity=even|odd`, or `up=N` and `down=N`, joined by commas.

    `up` and `down` are the two conserved groups of a molecule; `up` holds qubit 0.
    """
    everything = tuple(range(h.qubits))
    counts, parities = [], []
    for part in text.lower().replace(" ", "").split(",") if text else ():
        key, _, value = part.partition("=")
        if key == "parity":
            if value not in ("even", "odd"):
                raise InputError(f"--sector {part}: the parity is even or odd")
            if (bits.ones(h.x) % 2).any():
                raise InputError(f"--sector {part}: this Hamiltonian does not conserve parity")
            parities.append((everything, int(value == "odd")))
            continue
        if key not in ("particles", "up", "down"):
            raise unknown("--sector key", key, ["particles", "up", "down", "parity"])
        if not value.removeprefix("-").isdecimal():
            raise InputError(f"--sector {part}: write {key}=N with a whole number N")
        if not symmetries.conserves_particles:
            raise InputError(f"--sector {part}: this Hamiltonian does not conserve particle number")
        if key != "particles" and len(symmetries.numbers) != 2:
            raise InputError(f"--sector {part}: this Hamiltonian has no two conserved spin counts")
        group = everything if key == "particles" else symmetries.numbers[key == "down"]
        if not 0 <= int(value) <= len(group):
            raise InputError(
                f"--sector {part} is empty: {len(group)} qubits hold 0 to {len(group)}"
            )
        counts.append((group, int(value)))
    return Sector(h.qubits, tuple(counts), tuple(parities), h.dimension)


def _number_groups(h: PauliSum) -> tuple[Group, ...]:
    """Solve [H, Σ w_q Z_q] = 0 for w, and keep the solutions that are indicators of groups."""
    n = h.qubits
    terms, sites = np.nonzero(h.x_bits)
    if not len(terms):
        return tuple((q,) for q in range(n))
    # Z·X = iY and Z·Y = −iX: each flipped site of each term gives one string of the commutator.
    flipped = h.z[terms] ^ bits.pack(np.eye(n, dtype=bool))[sites]
    _, rows = bits.unique_rows(np.hstack([h.x[terms], flipped]))
    values = h.coefficients.real[terms] * np.where(h.z_bits[terms, sites], -1, 1)
    commutator = scipy.sparse.csr_array((values, (rows, sites)), shape=(rows.max() + 1, n))
    floor = TOLERANCE * np.abs(values).max()
    # Qubits of one group share an equation, so the groups are unions of these linked classes.
    strong = (abs(commutator) > floor).astype(np.int32)
    _, classes = scipy.sparse.csgraph.connected_components(strong.T @ strong, directed=False)
    groups = []
    for label in np.unique(classes):
        members = np.flatnonzero(classes == label)
        block = commutator[:, members]
        if np.abs(block.sum(axis=1)).max() <= floor:
            groups += _split(block, members, floor)
    return tuple(sorted(groups))


def _split(block: scipy.sparse.csr_array, members: np.ndarray, floor: float) -> list[Group]:
    """Divide a conserved group into smaller ones, such as the two spins of a molecule."""
    weights, vectors = np.linalg.eigh((block.T @ block).toarray())
    kernel = vectors[:, weights <= 1e-13 * weights[-1]]
    projector = kernel @ kernel.T
    groups, left = [], np.ones(len(members), bool)
    for seed in range(len(members)):
        alike = left & (np.abs(projector - projector[seed]).max(axis=1) < 1e-5)
        if left[seed] and np.abs(block @ alike.astype(float)).max() <= floor:
            groups.append(tuple(members[alike].tolist()))
            left &= ~alike
    return groups + ([tuple(members[left].tolist())] if left.any() else [])


class _Span:
    """A subspace of bit vectors, held as integers with distinct leading bits."""

    def __init__(self) -> None:
        self.rows: dict[int, int] = {}

    def reduce(self, vector: int) -> int:
        while row := self.rows.get(vector.bit_length()):
            vector ^= row
        return vector

    def add(self, vector: int) -> bool:
        """Extend the span, and say whether the vector was new."""
        if rest := self.reduce(vector):
            self.rows[rest.bit_length()] = rest
        return bool(rest)


def _kernel(matrix: np.ndarray) -> Iterator[int]:
    """A basis of {v : matrix · v = 0 mod 2}. Column 0 is the most significant bit of v."""
    width = matrix.shape[1]
    span = _Span()
    for k, column in enumerate(np.packbits(matrix, axis=0).T):
        tagged = int.from_bytes(column.tobytes()) << width | 1 << (width - 1 - k)
        if (rest := span.reduce(tagged)) >> width:
            span.add(rest)
        else:
            yield rest
