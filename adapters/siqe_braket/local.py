"""Braket's local simulators: the state vector, and the density matrix with noise.

Their engines are called directly. `LocalSimulator` would print each circuit as OpenQASM and parse
it again, which takes ten times as long as the simulation, and it accepts no seed.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np
from braket.default_simulator import (
    DensityMatrixSimulation,
    StateVectorSimulation,
    gate_operations,
    noise_operations,
)

from siqe.backends.device import LocalDevice, Program, misread
from siqe.backends.protocol import Capabilities, Counts, Executable
from siqe.circuits.lowering.native import Pulse
from siqe_braket.dialects import DIALECTS

_DIALECT = DIALECTS["prx-cz"]
IDEAL = Capabilities(26, gates=_DIALECT.gates)
#: Round figures, typical of today's superconducting devices. They describe no particular one.
NOISY = attrs.evolve(
    IDEAL, qubits=13, noisy=True, one_qubit_error=5e-4, two_qubit_error=5e-3, readout_error=0.015
)


class Simulator(LocalDevice):
    """`braket_sv`, or where `capabilities` has error rates `braket_dm` with depolarising noise."""

    def __init__(self, name: str, capabilities: Capabilities) -> None:
        super().__init__(name, capabilities, _DIALECT.entangler)

    def native(self, executable: Executable) -> Any:
        """The Braket circuit that runs, without its noise."""
        from braket.circuits import Circuit

        source = _DIALECT.source(self.pulses(executable), executable.readout, verbatim=False)
        return Circuit.from_ir(source)

    def sample(self, programs: Sequence[Program], rng: np.random.Generator) -> list[Counts]:
        """The counts of each program."""
        return [program.draw(self._probabilities(program), rng) for program in programs]

    def _probabilities(self, program: Program) -> np.ndarray:
        width, error = len(program.qubits), self.capabilities.readout_error or 0.0
        if not self.capabilities.noisy:
            vector = StateVectorSimulation(width, shots=0, batch_size=1)
            vector.evolve([_operation(pulse) for pulse in program.pulses if pulse.name != "rz"])
            return vector.probabilities
        density = DensityMatrixSimulation(width, shots=0)
        density.evolve(list(self._noisy_operations(program)))
        return misread(density.probabilities, [(error, error)] * program.measured)

    def _noisy_operations(self, program: Program) -> Iterator[Any]:
        """Each gate depolarises its qubits, which share a two-qubit gate's error equally.

        Depolarising commutes with one-qubit gates, so it is gathered until the next CZ.
        """
        rates = self.capabilities
        errors = {"r": rates.one_qubit_error or 0.0, "cz": (rates.two_qubit_error or 0.0) / 2}
        lengths = [1.0] * len(program.qubits)  # of the Bloch vectors

        def channels(qubits: Iterable[int]) -> Iterator[Any]:
            for qubit in qubits:
                if lengths[qubit] < 1:
                    yield noise_operations.Depolarizing([qubit], 0.75 * (1 - lengths[qubit]))
                    lengths[qubit] = 1.0

        for pulse in program.pulses:
            if pulse.name == "cz":
                yield from channels(pulse.qubits)
            if pulse.name != "rz":
                yield _operation(pulse)
                for qubit in pulse.qubits:
                    lengths[qubit] *= 1 - errors[pulse.name] / 0.75
        yield from channels(range(program.measured))


def _operation(pulse: Pulse) -> Any:
    if pulse.name == "cz":
        return gate_operations.CZ(pulse.qubits)
    return gate_operations.PRx(pulse.qubits, pulse.angle, pulse.phase)
