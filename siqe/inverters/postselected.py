"""Run an HHL or QSVT block gate by gate, and learn x ∝ A⁻¹b from the shots that succeed.

The system is read in a few random product bases. The amplitudes of x on the basis states of a
chart are then fitted to the counts by maximum likelihood. The fit never sees H.
"""

from functools import reduce

import attrs
import numpy as np
from scipy.optimize import minimize

from siqe.circuits import gates
from siqe.circuits.blocks.amplification import amplified
from siqe.circuits.chart import Chart
from siqe.circuits.ir import Circuit, Parameter
from siqe.measurement.request import Observables, Request

#: The widest system whose outcomes are tabled.
MOST_QUBITS = 10
_RANDOM_STARTS = 6


@attrs.frozen(eq=False)
class Tomography:
    """The settings that read `block`'s output for an input on `chart`.

    `turns` has the shape (settings, qubits, 2): each qubit turns about Z, and then about Y.
    """

    chart: Chart
    block: Circuit
    turns: np.ndarray

    @classmethod
    def draw(cls, chart: Chart, block: Circuit, rng: np.random.Generator) -> "Tomography":
        """The computational basis, and bases that are spread evenly on each qubit."""
        n = chart.circuit.qubits
        count = settings(chart) - 1
        places = np.broadcast_to(np.arange(count)[:, None, None], (count, n, 2))
        evenly = (rng.permuted(places, axis=0) + rng.random((count, n, 2))) / max(count, 1)
        turns = np.pi * (evenly * [0 if chart.real else 1, 0.6] + [0, 0.2])
        return cls(chart, block, np.concatenate([np.zeros((1, n, 2)), turns]))

    def shape(self, rounds: int = 0) -> Circuit:
        """The input, the block and `rounds` of amplification; then the change of basis."""
        front = self.chart.circuit
        n, first = front.qubits, front.parameters
        attempt = amplified(front.then(self.block), range(n, self.block.qubits), rounds)
        about_z = (gates.rz(q, Parameter(first + 2 * q)) for q in range(n))
        about_y = (gates.ry(q, Parameter(first + 2 * q + 1)) for q in range(n))
        return attempt.then(*about_z, *about_y)

    def requests(self, b: np.ndarray, shots: int, rounds: int = 0) -> list[Request]:
        """One request of `shots` for each setting. Its values are each outcome's successes."""
        shape, n = self.shape(rounds), self.chart.circuit.qubits
        angles = self.chart.angles(b[None])[0]

        def successes(outcomes: np.ndarray) -> np.ndarray:
            index = outcomes[:, :n] @ (1 << np.arange(n)[::-1])
            index[outcomes[:, n:].any(axis=1)] = -1
            return (index[:, None] == np.arange(1 << n)) * 1.0

        observables = Observables(shape.qubits, successes)
        return [Request(shape, np.append(angles, t), shots, observables) for t in self.turns]

    def fit(self, hits: np.ndarray, guess: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The unit vector that best explains `hits`, of shape (settings, 2ⁿ); `guess` if none."""
        counts = np.clip(hits, 0, None).ravel()  # mitigation can leave a count below zero
        if not counts.sum():
            return guess
        rows = np.vstack([reduce(np.kron, map(_turn, t))[:, self.chart.states] for t in self.turns])
        rows = rows.real if self.chart.real else rows
        seen = counts * len(self.turns) / counts.sum()
        stray = 1 / (counts.sum() + len(counts))  # so that one stray shot cannot rule a state out

        def loss(numbers: np.ndarray) -> tuple[float, np.ndarray]:
            amplitudes = rows @ numbers.view(rows.dtype)
            chances = np.abs(amplitudes) ** 2 + stray
            slope = 2 * rows.conj().T @ ((1 - seen / chances) * amplitudes)
            return float((chances - seen * np.log(chances)).sum()), slope.view(float)

        spectral = np.linalg.eigh((rows.conj().T * seen) @ rows)[1][:, -1]
        starts = [guess, spectral, *(random_state(self.chart, rng) for _ in range(_RANDOM_STARTS))]
        fits = (
            minimize(loss, s.astype(rows.dtype).view(float), jac=True, method="L-BFGS-B", tol=1e-13)
            for s in starts
        )
        best = min(fits, key=lambda fit: round(fit.fun, 8)).x.view(rows.dtype)
        return best / np.linalg.norm(best)


def settings(chart: Chart) -> int:
    """How many bases are read."""
    if len(chart.states) == 1:
        return 1
    return (len(chart.states) - 1).bit_length() + (2 if chart.real else 4)


def random_state(chart: Chart, rng: np.random.Generator) -> np.ndarray:
    """A unit vector on the chart's states."""
    size = len(chart.states)
    vector = rng.normal(size=size) if chart.real else rng.normal(size=2 * size).view(complex)
    return vector / np.linalg.norm(vector)


def _turn(angles: np.ndarray) -> np.ndarray:
    """Ry · Rz."""
    cos, sin = np.cos(angles[1] / 2), np.sin(angles[1] / 2)
    return np.array([[cos, -sin], [sin, cos]]) * np.exp(0.5j * angles[0] * np.array([-1, 1]))
