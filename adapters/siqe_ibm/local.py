"""Qiskit Aer: ideal, or with the noise and couplings of a snapshot of an IBM device.

Aer returns each circuit's probabilities, and the shots are drawn from those. Runtime's local mode
would give every circuit of a job the same seed, so that their errors add up where they should
average out, and would build the noise of the whole chip for each job.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveProbabilities
from qiskit_aer.noise import NoiseModel
from qiskit_aer.noise.device import basic_device_gate_errors, basic_device_readout_errors

from siqe.backends.device import LocalDevice, Program, misread
from siqe.backends.protocol import Capabilities, Counts, Executable
from siqe.errors import BackendError, InputError
from siqe_ibm.catalogue import QUBITS
from siqe_ibm.chip import Chip, to_native

#: Up to this width a density matrix is quicker than a run for each shot.
_DENSITY_QUBITS = 10


class Aer(LocalDevice):
    """An ideal simulator with the gates of IBM's current chips, and all pairs coupled."""

    def __init__(self, name: str) -> None:
        gates = frozenset({"rz", "sx", "x", "cz"})
        super().__init__(name, Capabilities(QUBITS, gates=gates), "cz")
        self._simulator = AerSimulator(method="statevector")

    def native(self, executable: Executable) -> QuantumCircuit:
        """The Qiskit circuit that runs."""
        width = max(executable.circuit.qubits, 1 + max(executable.readout))
        return to_native(self.pulses(executable), width, "cz", executable.readout)

    def sample(self, programs: Sequence[Program], rng: np.random.Generator) -> list[Counts]:
        """The counts of each program."""
        found = _probabilities(self._simulator, programs, "cz")
        return [program.draw(p, rng) for program, p in zip(programs, found, strict=True)]


class Fake(LocalDevice):
    """Aer's noise model of a device: depolarising and relaxation in gates, and readout errors."""

    def __init__(self, name: str, snapshot: Any) -> None:
        self._chip = Chip(name, snapshot.target)
        super().__init__(name, self._chip.capabilities, self._chip.entangler, self._chip.routes)
        self._noise = lru_cache(256)(self._noise_of)

    def native(self, executable: Executable) -> QuantumCircuit:
        """The Qiskit circuit that runs."""
        return self._chip.native(self.pulses(executable), executable.readout)

    def sample(self, programs: Sequence[Program], rng: np.random.Generator) -> list[Counts]:
        """The counts of each program."""
        by_qubits = defaultdict(list)
        for k, program in enumerate(programs):
            by_qubits[program.qubits].append(k)
        counts: dict[int, Counts] = {}
        for qubits, members in by_qubits.items():
            group = [programs[k] for k in members]
            counts.update(zip(members, self._sample_on(qubits, group, rng), strict=True))
        return [counts[k] for k in range(len(programs))]

    def _sample_on(
        self, qubits: tuple[int, ...], programs: Sequence[Program], rng: np.random.Generator
    ) -> list[Counts]:
        if len(qubits) > QUBITS:
            raise InputError(f"{self.name} simulates at most {QUBITS} qubits, not {len(qubits)}")
        simulator, errors = self._noise(qubits)
        if len(qubits) > _DENSITY_QUBITS:
            return [self._shot_by_shot(simulator, program, rng) for program in programs]
        found = _probabilities(simulator, programs, self._chip.gate)
        return [
            program.draw(misread(p, errors[: program.measured]), rng)
            for program, p in zip(programs, found, strict=True)
        ]

    def _shot_by_shot(
        self, simulator: AerSimulator, program: Program, rng: np.random.Generator
    ) -> Counts:
        width, readout = len(program.qubits), range(program.measured)
        circuit = to_native(program.pulses, width, self._chip.gate, readout)
        seed = int(rng.integers(2**31))
        result = _run(simulator, [circuit], shots=program.shots, seed_simulator=seed)
        return {bits[::-1]: count for bits, count in result.get_counts().items()}

    def _noise_of(self, qubits: tuple[int, ...]) -> tuple[AerSimulator, list[tuple[float, float]]]:
        target = self._chip.part(qubits)
        model = NoiseModel(basis_gates=sorted(self.capabilities.gates))
        for name, wires, error in basic_device_gate_errors(target=target):
            model.add_quantum_error(error, name, wires)
        errors = []
        for wires, error in basic_device_readout_errors(target=target):
            model.add_readout_error(error, wires)
            errors.append((error.probabilities[0, 1], error.probabilities[1, 0]))
        method = "density_matrix" if len(qubits) <= _DENSITY_QUBITS else "statevector"
        return AerSimulator(method=method, noise_model=model), errors


def _probabilities(
    simulator: AerSimulator, programs: Sequence[Program], gate: str
) -> list[np.ndarray]:
    circuits = []
    for program in programs:
        circuit = to_native(program.pulses, len(program.qubits), gate)
        # Qiskit's first qubit is the lowest bit.
        circuit.append(SaveProbabilities(program.measured), range(program.measured)[::-1])
        circuits.append(circuit)
    if not circuits:
        return []
    return [entry.data.probabilities for entry in _run(simulator, circuits, shots=1).results]


def _run(simulator: AerSimulator, circuits: list[QuantumCircuit], **options: int) -> Any:
    result = simulator.run(circuits, **options).result()
    if not result.success:
        raise BackendError(f"Aer failed: {' '.join(str(result.status).split())}")
    return result
