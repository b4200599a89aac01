"""What the noiseless outer loop asks of a linear solver."""

from typing import Any, Protocol

import attrs
import numpy as np
import scipy.sparse

from siqe.operators.pauli import PauliSum
from siqe.spectrum.target import Target


@attrs.frozen(eq=False)
class System:
    """A = H − σ among the basis states `basis`, which H does not leave. `matrix` is H there."""

    hamiltonian: PauliSum
    basis: np.ndarray
    matrix: scipy.sparse.csr_array
    target: Target

    def apply(self, vector: np.ndarray) -> np.ndarray:
        """A · vector."""
        return self.matrix @ vector - self.target.shift * vector


@attrs.frozen(eq=False)
class Solution:
    """A⁻¹b ≈ `norm` · `state`, with `state` a unit vector of the right sign and phase."""

    state: np.ndarray
    norm: float

    @classmethod
    def of(cls, vector: np.ndarray) -> "Solution":
        """Split A⁻¹b into its direction and its length."""
        norm = float(np.linalg.norm(vector))
        return cls(vector / norm, norm)


class Inverter(Protocol):
    """A solver for one `System`."""

    def solve(self, b: np.ndarray) -> Solution:
        """Invert a unit vector, given by its amplitudes on the system's basis."""

    def details(self) -> dict[str, Any]:
        """The solver's settings and tallies, as JSON values for the result."""
