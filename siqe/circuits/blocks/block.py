"""What the HHL and QSVT circuits have in common."""

from typing import Protocol

import numpy as np

from siqe.circuits.blocks.resources import Resources
from siqe.circuits.ir import Circuit
from siqe.errors import InputError

#: The most gates that a block builds. Counts and the fast path have no such limit.
MAX_GATES = 5_000_000


class Block(Protocol):
    """A unitary U with ⟨0…0|U|0…0⟩ = f(A), where the bra and ket are those of its ancillas.

    The system holds the first `qubits` qubits, and the ancillas follow. On |b⟩ they all read 0
    with probability p₁ = ‖f(A)b‖², and the system is then in f(A)|b⟩/√p₁.
    """

    @property
    def qubits(self) -> int:
        """The system's width."""

    @property
    def width(self) -> int:
        """The system and the ancillas."""

    @property
    def queries(self) -> int:
        """How often it uses its input: e^{iAt}, or the block encoding of A."""

    def circuit(self) -> Circuit:
        """The gates."""

    def resources(self) -> Resources:
        """The cost of `circuit`, found without building it."""

    def spectrum(self, basis: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The eigenvalues of f(A), and its eigenvectors as columns, among the states `basis`."""


def check_buildable(resources: Resources) -> None:
    """Refuse a circuit that would not fit in memory."""
    size = resources.two_qubit_gates + resources.rotations
    if size > MAX_GATES:
        raise InputError(
            f"the circuit would have {size:.3g} gates, and at most {MAX_GATES:.0e} can be built: "
            "`siqe plan` counts it, and --backend statevector applies it, without building it"
        )
