"""The shifted HHL circuit, on n + m + 1 qubits.

    system  |b⟩ ─┤     ├───────────────┤      ├───── f(A)|b⟩
    clock   |0⟩ ─┤ QPE ├───────●───────┤ QPE† ├───── ⟨0|
    flag    |0⟩ ───────── Ry(2 asin gₖ) ──────── X ─ ⟨0|

A reading k stands for the eigenvalue λₖ = 2πk/(2ᵐt) of A = H − σ, with its sign, and gₖ = c/λₖ.
Readings nearer zero than c get gₖ = ±1, and zero itself gets 0. So f(λ) = Σₖ Pr(k|λ) gₖ ≈ c/λ.
"""

import math

import attrs
import numpy as np

from siqe.circuits import gates
from siqe.circuits.blocks.block import check_buildable
from siqe.circuits.blocks.evolution import Evolution
from siqe.circuits.blocks.logic import multiplexed_cost
from siqe.circuits.blocks.phase_estimation import Clock
from siqe.circuits.blocks.resources import Resources
from siqe.circuits.ir import Circuit
from siqe.circuits.lowering.controlled import multiplexor, undo


@attrs.frozen(eq=False)
class HHLBlock:
    """A `Block` with f(A) ≈ c·A⁻¹, where c = `scale`. Nothing here checks the sizes."""

    evolution: Evolution
    clock: Clock
    scale: float

    @property
    def qubits(self) -> int:
        """n."""
        return self.evolution.operator.qubits

    @property
    def width(self) -> int:
        """n + m + 1."""
        return self.qubits + self.clock.qubits + 1

    @property
    def queries(self) -> int:
        """The uses of U or U†: 2(2ᵐ − 1)."""
        return 2 * (self.clock.ticks - 1)

    @property
    def resolution(self) -> float:
        """K, the number of ticks between zero and c."""
        return self.scale * self.evolution.time * self.clock.ticks / (2 * math.pi)

    def circuit(self) -> Circuit:
        """The gates."""
        check_buildable(self.resources())
        *register, flag = range(self.qubits, self.width)
        estimate = self.clock.estimate(self.evolution, register)
        amplitudes = self._amplitudes(self.clock.signed(np.arange(self.clock.ticks)))
        invert = multiplexor("Y", flag, 2 * np.arcsin(amplitudes), register)
        return Circuit(self.width, [*estimate, *invert, *undo(estimate), gates.x(flag)])

    def resources(self) -> Resources:
        """The cost of `circuit`, found without building it."""
        return 2 * self.clock.resources(self.evolution) + multiplexed_cost(self.clock.qubits)

    def response(self, phases: np.ndarray) -> np.ndarray:
        """f at these eigenphases of U."""
        readings = map(self.clock.distribution, phases.tolist())
        return np.array([chances @ self._amplitudes(ticks) for ticks, chances in readings])

    def spectrum(self, basis: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The eigenvalues of f(A), and its eigenvectors as columns, among the states `basis`."""
        phases, vectors = self.evolution.eigenphases(basis)
        return self.response(phases), vectors

    def _amplitudes(self, readings: np.ndarray) -> np.ndarray:
        return np.sign(readings) * np.minimum(1, self.resolution / np.maximum(1, abs(readings)))
