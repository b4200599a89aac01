"""A Hamiltonian's matrix, split by its symmetries."""

from math import comb, prod

import attrs
import numpy as np
import scipy.sparse

from siqe.errors import InputError
from siqe.operators.matrix import to_sparse
from siqe.operators.pauli import PauliSum
from siqe.operators.sector import Sector
from siqe.operators.symmetry import Symmetries
from siqe.spectrum.memory import check_memory


@attrs.frozen(eq=False)
class Blocks:
    """H among the sorted basis states `states`, which fall into blocks that it does not connect.

    Block k holds the rows `order[starts[k]:starts[k + 1]]` of `matrix`.
    """

    symmetries: Symmetries
    sector: Sector
    states: np.ndarray
    matrix: scipy.sparse.csr_array
    order: np.ndarray
    starts: np.ndarray

    @classmethod
    def of(cls, h: PauliSum, symmetries: Symmetries, sector: Sector) -> "Blocks":
        """Split the part of `h` that lies in `sector`."""
        check_memory(matrix_bytes(h, sector), f"the matrix of {h.qubits} qubits")
        states = sector.basis()
        if not len(states):
            raise InputError(f"the sector is empty: no state has {sector}")
        labels = symmetries.labels(states)
        order = np.argsort(labels, kind="stable")
        starts = np.flatnonzero(np.r_[True, np.diff(labels[order]) != 0, True])
        whole = len(states) == 1 << h.qubits
        return cls(
            symmetries, sector, states, to_sparse(h, None if whole else states), order, starts
        )

    @property
    def sizes(self) -> np.ndarray:
        """The dimension of each block."""
        return np.diff(self.starts)

    def rows(self, block: int) -> np.ndarray:
        """One block's rows of `matrix`, in increasing order."""
        return self.order[self.starts[block] : self.starts[block + 1]]

    def submatrix(self, rows: np.ndarray) -> scipy.sparse.csr_array:
        """H among some rows."""
        return self.matrix[rows][:, rows]

    def sector_of(self, block: int) -> Sector:
        """One block's quantum numbers."""
        return self.symmetries.sector_of(self.states[self.rows(block)[0]], self.sector.limit)

    def eigenvalues(self, largest: int) -> tuple[np.ndarray, np.ndarray]:
        """Every eigenvalue of the blocks up to a size, unsorted, and the block of each."""
        sizes = self.sizes
        single = np.flatnonzero(sizes == 1)
        energies = [self.matrix.diagonal().real[self.order[self.starts[single]]]]
        owners = [single]
        for block in np.flatnonzero((sizes > 1) & (sizes <= largest)):
            energies.append(np.linalg.eigvalsh(self.submatrix(self.rows(block)).toarray()))
            owners.append(np.full(sizes[block], block))
        return np.concatenate(energies), np.concatenate(owners)


def matrix_bytes(h: PauliSum, sector: Sector) -> int:
    """About the peak memory of `Blocks.of`."""
    if h.qubits > 62:
        return 16 << h.qubits
    return (24 << h.qubits) + 24 * sector.size_bound * (1 + len(np.unique(h.x)))


def largest_block(symmetries: Symmetries, sector: Sector) -> int:
    """About the size of the largest block, found without listing any state."""
    free = symmetries.qubits - sum(map(len, symmetries.numbers))
    size = prod(comb(len(group), len(group) // 2) for group in symmetries.numbers) << free
    return max(1, min(size >> len(symmetries.parities), sector.size_bound))
