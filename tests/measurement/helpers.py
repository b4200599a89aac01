"""Random circuits, and backends that watch, fail or add noise."""

from functools import reduce

import attrs
import numpy as np

from siqe.backends.protocol import JobHandle
from siqe.backends.sampler import Sampler
from siqe.circuits import gates
from siqe.circuits.ir import Circuit, Parameter
from tests import dense


def random_shape(qubits, rng, real=False, layers=2):
    """An ansatz with one parameter for each rotation."""
    sequence, count = [], 0
    for _ in range(layers):
        for q in range(qubits):
            letter = "Y" if real else str(rng.choice(list("XYZ")))
            sequence.append(gates.ry(q, Parameter(count)))
            sequence.append(gates.rotation(letter, Parameter(count + 1), [q]))
            count += 2
        sequence += [gates.cz(q, q + 1) for q in range(qubits - 1)]
    return Circuit(qubits, sequence)


def random_state(qubits, rng, real=False, layers=2):
    shape = random_shape(qubits, rng, real, layers)
    return shape.bind(rng.uniform(-np.pi, np.pi, shape.parameters))


def exact(circuit, h):
    state = dense.state_of(circuit)
    return np.vdot(state, dense.matrix_of(h) @ state).real


class Watched:
    """The sampler behind a queue, with other capabilities. It lists what it is asked to do."""

    name = "watched"

    def __init__(self, **limits):
        self.capabilities = attrs.evolve(Sampler().capabilities, **limits)
        self.compiled, self.submitted, self.collected, self.queue = [], [], [], {}

    def compile(self, circuit):
        self.compiled.append(circuit)
        return Sampler().compile(circuit)

    def submit(self, tasks, *, key, seed=None):
        self.submitted.append((key, tasks))
        self.queue.setdefault(key, self.execute(tasks, seed))
        return JobHandle(self.name, {"id": key})

    def collect(self, handle):
        self.collected.append(handle.data["id"])
        return self.queue[handle.data["id"]]

    def execute(self, tasks, seed):
        return Sampler().collect(Sampler().submit(tasks, key="", seed=seed))

    @property
    def tasks(self):
        return [task for _, tasks in self.submitted for task in tasks]


class Noisy(Watched):
    """After each two-qubit gate, `twist` turns ZZ and `depolarising` mixes the whole register.

    `flips` are the rates at which a 0 and a 1 are misread.
    """

    def __init__(self, depolarising=0.0, flips=(0.0, 0.0), twist=0.0):
        super().__init__(noisy=True)
        self.depolarising, self.twist = depolarising, twist
        self.confusion = np.array([[1 - flips[0], flips[1]], [flips[0], 1 - flips[1]]])

    def execute(self, tasks, seed):
        rng = np.random.default_rng(seed)
        return [self.sample(task, rng) for task in tasks]

    def sample(self, task, rng):
        from siqe.simulator.statevector import simulate

        circuit, sequence, kept = task.executable.circuit, [], 1.0
        for gate in circuit.gates:
            sequence.append(gate)
            if len(gate.wires) == 2:
                sequence.append(gates.rotation("ZZ", self.twist, gate.wires))
                kept *= 1 - self.depolarising
        weights = np.abs(simulate(Circuit(circuit.qubits, sequence))) ** 2
        weights = kept * weights + (1 - kept) / len(weights)
        weights = reduce(np.kron, [self.confusion] * circuit.qubits) @ weights
        counts = rng.multinomial(task.shots, weights / weights.sum())
        return {f"{k:0{circuit.qubits}b}": int(n) for k, n in enumerate(counts) if n}
