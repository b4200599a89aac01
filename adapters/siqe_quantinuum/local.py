"""Quantinuum's PECOS simulator, ideal or with a machine's published error rates."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from pecos_rslib.simulators import StateVec

from siqe.backends.device import LocalDevice, Program, misread
from siqe.backends.protocol import Counts, Executable
from siqe.circuits.lowering.native import Pulse
from siqe.circuits.lowering.one_qubit import TINY
from siqe_quantinuum.catalogue import QUBITS
from siqe_quantinuum.machines import Noise, capabilities, to_native

#: A place in a program, and the Pauli that strikes there as a number in base 4.
_Fault = tuple[int, int]


class Emulator(LocalDevice):
    """PECOS's state vector, under depolarising gate errors and biased readout errors.

    PECOS's own engines run the whole circuit again for each shot. Here the faults of all shots are
    drawn first, and shots with the same faults share one run. The distribution is the same.
    """

    def __init__(self, name: str, noise: Noise | None = None) -> None:
        super().__init__(name, capabilities(QUBITS, noise), "zz")
        self._noise = noise

    def native(self, executable: Executable) -> Any:
        """The pytket circuit that runs."""
        return to_native(self.pulses(executable), executable.readout)

    def sample(self, programs: Sequence[Program], rng: np.random.Generator) -> list[Counts]:
        """The counts of each program."""
        return [self._sample(program, rng) for program in programs]

    def _sample(self, program: Program, rng: np.random.Generator) -> Counts:
        state = StateVec(len(program.qubits), 0)
        calls = [_call(state, pulse) for pulse in program.pulses]
        if self._noise is None:
            return program.draw(_probabilities(state, calls), rng)
        errors = [self._noise.readout] * program.measured
        counts: Counter[str] = Counter()
        for faults, shots in _histories(program, self._noise, rng).items():
            faulty = list(calls)
            for place, pauli in reversed(faults):
                faulty[place + 1 : place + 1] = [
                    (state.run_1q_gate, "IXYZ"[pauli >> 2 * k & 3], qubit, None)
                    for k, qubit in enumerate(program.pulses[place].qubits)
                    if pauli >> 2 * k & 3
                ]
            probabilities = misread(_probabilities(state, faulty), errors)
            counts.update(attrs.evolve(program, shots=shots).draw(probabilities, rng))
        return dict(counts)


def _histories(
    program: Program, noise: Noise, rng: np.random.Generator
) -> Mapping[tuple[_Fault, ...], int]:
    """How many shots meet each sequence of faults."""
    # In dimension d, a fault with the chance p makes an average infidelity of p·d/(d + 1).
    rates = {"rz": 0.0, "r": noise.one_qubit * 3 / 2, "zz": noise.two_qubit * 5 / 4}
    hits = rng.binomial(program.shots, [rates[pulse.name] for pulse in program.pulses])
    struck: dict[int, list[_Fault]] = {}
    for place in np.flatnonzero(hits).tolist():
        shots = rng.choice(program.shots, hits[place], replace=False)
        paulis = rng.integers(1, 4 ** len(program.pulses[place].qubits), hits[place])
        for shot, pauli in zip(shots.tolist(), paulis.tolist(), strict=True):
            struck.setdefault(shot, []).append((place, pauli))
    histories = Counter(map(tuple, struck.values()))
    histories[()] = program.shots - len(struck)
    return histories


def _call(state: StateVec, pulse: Pulse) -> tuple[Any, ...]:
    # PECOS panics at a negative angle so small that adding 2π gives exactly 2π.
    angle, phase = (x if abs(x) > TINY else 0.0 for x in (pulse.angle, pulse.phase))
    if pulse.name == "zz":
        return (state.run_2q_gate, "RZZ", pulse.qubits, {"angle": angle})
    if pulse.name == "rz":
        return (state.run_1q_gate, "RZ", pulse.qubits[0], {"angle": angle})
    return (state.run_1q_gate, "R1XY", pulse.qubits[0], {"angles": (angle, phase)})


def _probabilities(state: StateVec, calls: Sequence[tuple[Any, ...]]) -> np.ndarray:
    state.reset()
    for run, name, where, angles in calls:
        run(name, where, angles)
    return np.abs(np.asarray(state.vector_big_endian())) ** 2
