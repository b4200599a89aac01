"""The built-in backend: exact finite-shot counts from the state vector."""

from collections.abc import Sequence
from functools import lru_cache

import attrs
import numpy as np

from siqe.backends.protocol import Capabilities, Counts, Executable, JobHandle, Task
from siqe.circuits.ir import FIXED, ROTATIONS, Circuit, Gate, Parameter, Values
from siqe.errors import BackendError, InputError
from siqe.simulator.machine import check_width, widest
from siqe.simulator.statevector import simulate

_MOST_SHOTS = 1 << 62
#: The circuits of one experiment share most of their angles, and so can share their gates.
_bound = lru_cache(maxsize=1 << 12)(Gate.with_angle)


@attrs.frozen
class _Template:
    circuit: Circuit
    #: The place of each gate that has a parameter, and that parameter.
    slots: tuple[tuple[int, Parameter], ...]

    def bind(self, values: Values = ()) -> Executable:
        circuit = self.circuit
        if self.slots:
            if len(values) < circuit.parameters:
                raise InputError(
                    f"the circuit needs {circuit.parameters} angles, not {len(values)}"
                )
            gates = list(circuit.gates)
            for k, parameter in self.slots:
                # Adding zero turns −0 into 0, which the cache would not tell apart.
                gates[k] = _bound(gates[k], parameter.value(values) + 0.0)
            circuit = Circuit(circuit.qubits, gates)
        return Executable(circuit, tuple(range(circuit.qubits)))


@attrs.frozen
class Sampler:
    """A noiseless device with every gate and coupling. Its cost does not grow with the shots.

    `submit` does the work, and the handle holds the counts.
    """

    @property
    def name(self) -> str:
        """The name that `siqe.get_backend` turns back into this backend."""
        return "sampler"

    @property
    def capabilities(self) -> Capabilities:
        """As many qubits as memory holds."""
        return Capabilities(widest(), gates=frozenset([*FIXED, *ROTATIONS, "unitary"]))

    def compile(self, circuit: Circuit) -> _Template:
        """The circuit as it is."""
        check_width(circuit.qubits)
        angles = enumerate(gate.angle for gate in circuit.gates)
        return _Template(circuit, tuple((k, a) for k, a in angles if isinstance(a, Parameter)))

    def submit(self, tasks: Sequence[Task], *, key: str, seed: int | None = None) -> JobHandle:
        """Draw each task's counts from the multinomial distribution of its state."""
        for task in tasks:
            check_width(task.executable.circuit.qubits)
            if not 0 < task.shots <= _MOST_SHOTS or task.shots % 1:
                raise InputError(
                    f"a task takes a whole number of 1 to 2^62 shots, not {task.shots}"
                )
        rng = np.random.default_rng(seed)
        return JobHandle(self.name, {"counts": [_sample(task, rng) for task in tasks]})

    def collect(self, handle: JobHandle) -> list[Counts]:
        """The counts of each task in order."""
        if handle.backend != self.name or "counts" not in handle.data:
            raise BackendError(f"this job of {handle.backend} holds no counts of the sampler")
        return [dict(counts) for counts in handle.data["counts"]]


def _sample(task: Task, rng: np.random.Generator) -> Counts:
    circuit, readout = task.executable.circuit, task.executable.readout
    state = simulate(circuit)
    weights = state.real**2 + state.imag**2
    if readout != tuple(range(circuit.qubits)):
        tensor = np.moveaxis(weights.reshape((2,) * circuit.qubits), readout, range(len(readout)))
        weights = tensor.reshape(1 << len(readout), -1).sum(axis=1)
    total = weights.sum()
    if not np.isfinite(total):
        raise InputError("a gate's angle is not finite")
    # NumPy gives the last outcome whatever rounding leaves over, so that must be a likely one.
    outcomes = np.flatnonzero(weights)
    likeliest = np.argmax(weights[outcomes])
    outcomes[-1], outcomes[likeliest] = outcomes[likeliest], outcomes[-1]
    counts = np.zeros(len(weights), np.int64)
    counts[outcomes] = rng.multinomial(int(task.shots), weights[outcomes] / total)
    seen = np.flatnonzero(counts)
    labels = [bin(index)[3:] for index in (seen + len(weights)).tolist()]
    return dict(zip(labels, counts[seen].tolist(), strict=True))
