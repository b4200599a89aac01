import numpy as np
import pytest

pytest.importorskip("braket.circuits")

from braket.circuits import Circuit as BraketCircuit
from braket.devices import LocalSimulator

import siqe
from siqe.backends.protocol import Executable, Task
from siqe.circuits import gates as g
from siqe.circuits.export import to_braket_qasm
from siqe.circuits.ir import Circuit
from siqe.circuits.lowering.compiler import Compiler
from siqe.circuits.lowering.native import pulses
from siqe.conformance import Conformance
from siqe_braket.dialects import DIALECTS
from tests.adapters.braket.service import probabilities
from tests.dense import state_of, unitary_of
from tests.random_circuits import random_circuit


@pytest.fixture(scope="module", params=["local", "noisy"])
def backend(request):
    return siqe.get_backend(f"braket:{request.param}")


class TestConformance(Conformance):
    pass


@pytest.mark.parametrize("dialect", DIALECTS.values(), ids=DIALECTS)
def test_each_dialect_keeps_the_state_and_every_folded_gate(dialect):
    circuit = random_circuit(3, 6, np.random.default_rng(3)).then(g.rotation("XY", -0.4))
    plain = Compiler(dialect.entangler).compile(circuit)
    once = plain.bind()
    folded = pulses(once.then(once.inverse(), once), dialect.entangler)
    written = list(dialect.instructions(folded))
    assert {name for name, _, _ in written} <= dialect.gates
    pairs = sum(len(gate.wires) == 2 for gate in once.gates)
    assert sum(len(qubits) == 2 for _, qubits, _ in written) == 3 * pairs
    _, chances = probabilities(dialect.source(folded, plain.readout, verbatim=True))
    in_order = chances.reshape(2, 2, 2).transpose(plain.readout).ravel()
    np.testing.assert_allclose(in_order, abs(state_of(circuit)) ** 2, atol=1e-9)


def test_the_noise_is_that_of_braket_dm():
    backend = siqe.get_backend("braket:noisy")
    rates = backend.capabilities
    compiled = backend.compile(random_circuit(3, 8, np.random.default_rng(4))).bind()
    executable = Executable(compiled.circuit, (0, 1, 2))
    noisy = BraketCircuit()
    for step in backend.native(executable).instructions:
        if step.operator.name == "PRx":
            noisy.add(step).depolarizing(step.target, rates.one_qubit_error)
        elif step.operator.name == "CZ":
            noisy.add(step).two_qubit_depolarizing(*step.target, rates.two_qubit_error)
    noisy.bit_flip(range(3), rates.readout_error).probability()
    expected = LocalSimulator("braket_dm").run(noisy, shots=0).result().values[0]
    found = backend.probabilities(backend.program(Task(executable, 1)))
    np.testing.assert_allclose(found, expected, atol=1e-12)
    assert abs(found - abs(state_of(compiled.circuit)) ** 2).max() > 0.01


def test_braket_reads_what_is_exported_with_its_phase_and_idle_qubits():
    circuit = random_circuit(3, 12, np.random.default_rng(0)).then(g.phase(0.4), g.sdg(0))
    circuit = circuit.moved([0, 2, 3], 4).then(Circuit(5))
    read = BraketCircuit.from_ir(to_braket_qasm(circuit))
    np.testing.assert_allclose(read.to_unitary(), unitary_of(circuit), atol=1e-9)
    measured = BraketCircuit.from_ir(to_braket_qasm(Circuit(3, [g.x(0)]), measure=True))
    assert LocalSimulator().run(measured, shots=5).result().measurement_counts == {"100": 5}
