"""Braket's local simulator, ideal or with noise.

Its engine is called directly. `LocalSimulator` would print each circuit as OpenQASM and parse it
again, which takes ten times as long as the simulation, and it accepts no seed. With noise the
engine evolves the density matrix as a vector, which gives the result of `braket_dm` far sooner.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np
from braket.default_simulator import StateVectorSimulation
from braket.default_simulator.gate_operations import CZ, PRx
from braket.default_simulator.operation import GateOperation

from siqe.backends.device import LocalDevice, Program, misread
from siqe.backends.protocol import Capabilities, Counts, Executable
from siqe.circuits.lowering.native import Pulse
from siqe_braket.catalogue import NOISY_QUBITS, QUBITS
from siqe_braket.dialects import DIALECTS

_DIALECT = DIALECTS["prx-cz"]
#: CZ·ρ·CZ changes signs, by the row bits (first and third) and the column bits.
_CZ_SIGNS = np.array([(-1) ** (a * c + b * d) for a, b, c, d in np.ndindex(2, 2, 2, 2)])
IDEAL = Capabilities(QUBITS, gates=_DIALECT.gates)
#: Round figures, typical of today's superconducting devices. They describe no particular one.
NOISY = attrs.evolve(
    IDEAL,
    qubits=NOISY_QUBITS,
    noisy=True,
    one_qubit_error=5e-4,
    two_qubit_error=5e-3,
    readout_error=0.015,
)


class Simulator(LocalDevice):
    """Ideal, or with the depolarising and readout errors that `capabilities` gives."""

    def __init__(self, name: str, capabilities: Capabilities) -> None:
        super().__init__(name, capabilities, _DIALECT.entangler)

    def native(self, executable: Executable) -> Any:
        """The Braket circuit that runs, without its noise."""
        from braket.circuits import Circuit

        source = _DIALECT.source(self.pulses(executable), executable.readout, verbatim=False)
        return Circuit.from_ir(source)

    def sample(self, programs: Sequence[Program], rng: np.random.Generator) -> list[Counts]:
        """The counts of each program."""
        return [program.draw(self.probabilities(program), rng) for program in programs]

    def probabilities(self, program: Program) -> np.ndarray:
        """The chance of reading each basis state."""
        width, rates = len(program.qubits), self.capabilities
        if not rates.noisy:
            gates = [_gate(pulse) for pulse in program.pulses if pulse.name != "rz"]
            return np.abs(_evolved(width, gates)) ** 2
        channels = _channels(program, rates.one_qubit_error or 0.0, rates.two_qubit_error or 0.0)
        density = _evolved(2 * width, list(channels)).reshape(1 << width, -1)
        error = rates.readout_error or 0.0
        return misread(density.diagonal().real, [(error, error)] * program.measured)


class _Channel(GateOperation):
    """A channel on some qubits, as a matrix on each one's row bit and column bit of ρ."""

    gate_type = None

    def __init__(self, qubits: Sequence[int], width: int, matrix: np.ndarray) -> None:
        super().__init__([bit for qubit in qubits for bit in (qubit, qubit + width)])
        self._matrix = matrix

    @property
    def _base_matrix(self) -> np.ndarray:
        return self._matrix


def _channels(program: Program, one_qubit: float, two_qubit: float) -> Iterator[_Channel]:
    """Each gate with its depolarising noise. One-qubit gates are folded into the next CZ."""
    width = len(program.qubits)
    single, double = _depolarising(1, one_qubit), _depolarising(2, two_qubit) * _CZ_SIGNS
    waiting = [np.eye(4)] * width
    for pulse in program.pulses:
        if pulse.name == "r":
            u, qubit = _gate(pulse).matrix, pulse.qubits[0]
            waiting[qubit] = single @ _kron(u, u.conj()) @ waiting[qubit]
        elif pulse.name == "cz":
            a, b = pulse.qubits
            yield _Channel((a, b), width, double @ _kron(waiting[a], waiting[b]))
            waiting[a] = waiting[b] = np.eye(4)
    for qubit in range(program.measured):
        yield _Channel((qubit,), width, waiting[qubit].astype(complex))


def _depolarising(qubits: int, error: float) -> np.ndarray:
    """With the chance `error`, one of the Pauli strings other than the identity strikes."""
    identity = np.array([bits[::2] == bits[1::2] for bits in np.ndindex((2, 2) * qubits)])
    mixed = error / (1 - 0.25**qubits)
    return (1 - mixed) * np.eye(4**qubits, dtype=complex) + mixed * np.outer(
        identity, identity
    ) / 2**qubits


def _kron(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (first[:, None, :, None] * second[None, :, None, :]).reshape(len(first) ** 2, -1)


def _gate(pulse: Pulse) -> GateOperation:
    return CZ(pulse.qubits) if pulse.name == "cz" else PRx(pulse.qubits, pulse.angle, pulse.phase)


def _evolved(qubits: int, operations: Sequence[GateOperation]) -> np.ndarray:
    simulation = StateVectorSimulation(qubits, shots=0, batch_size=1)
    simulation.evolve(operations)
    return simulation.state_vector
