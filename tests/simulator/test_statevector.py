import numpy as np
import pytest
from numpy.testing import assert_allclose

from siqe.circuits import gates
from siqe.circuits.ir import Circuit, Parameter
from siqe.errors import InputError
from siqe.operators.matrix import to_sparse
from siqe.operators.pauli import PauliSum
from siqe.simulator.statevector import apply, expectation, simulate, unitary
from tests import dense
from tests.simulator.circuits import ANY, random_circuit, random_vector


@pytest.mark.parametrize("kind", ANY)
@pytest.mark.parametrize("qubits", [1, 2, 3, 6])
def test_each_kind_of_gate_matches_dense_algebra(kind, qubits):
    rng = np.random.default_rng(qubits)
    circuit = random_circuit(qubits, 25, rng, [kind])
    initial = random_vector(2**qubits, rng)
    kept = initial.copy()
    assert_allclose(simulate(circuit, initial=initial), dense.apply(circuit, initial), atol=1e-12)
    assert np.array_equal(initial, kept)


@pytest.mark.parametrize("qubits", [1, 2, 4, 5])
def test_mixed_circuits_with_parameters(qubits):
    rng = np.random.default_rng(qubits)
    circuit, values = random_circuit(qubits, 60, rng, parameters=5), rng.normal(size=5)
    expected = dense.unitary_of(circuit.bind(values))
    assert_allclose(unitary(circuit, values), expected, atol=1e-12)
    assert_allclose(simulate(circuit, values), expected[:, 0], atol=1e-12)


def test_a_state_of_many_cache_blocks():
    rng = np.random.default_rng(0)
    circuit = random_circuit(17, 50, rng, ANY[:-2])
    initial = random_vector(2**17, rng)
    assert_allclose(simulate(circuit, initial=initial), dense.apply(circuit, initial), atol=1e-11)


def test_a_rotation_wider_than_a_cache_block():
    label, initial = "XYXX" * 4 + "Y", random_vector(2**17, np.random.default_rng(0))
    flipped = simulate(Circuit(17, gates.paulis(label)), initial=initial)
    turned = simulate(Circuit(17, [gates.rotation(label, 0.6)]), initial=initial)
    assert_allclose(turned, np.cos(0.3) * initial - 1j * np.sin(0.3) * flipped, atol=1e-12)


def test_clifford_gates_leave_exact_zeros():
    circuit = Circuit(3, [gates.x(0), gates.cx(0, 2), gates.s(2), gates.y(1), gates.swap(0, 1)])
    assert simulate(circuit).tolist() == [0] * 7 + [-1]
    assert simulate(Circuit(2)).tolist() == [1, 0, 0, 0]


@pytest.mark.parametrize("qubits", [1, 2, 3, 6])
@pytest.mark.parametrize("real", [True, False])
def test_pauli_sums_match_their_matrices(qubits, real):
    rng = np.random.default_rng(qubits)
    h = dense.random_operator(qubits, 30, rng, real)
    state = random_vector(2**qubits, rng)
    for operator in (h, h * (1 + 2j), h[:0]):
        matrix = dense.matrix_of(operator)
        for vector in (state, state.real):
            assert_allclose(apply(operator, vector), matrix @ vector, atol=1e-12)
            assert expectation(operator, vector) == pytest.approx(vector.conj() @ matrix @ vector)
    assert np.isrealobj(apply(h, state.real)) == real
    assert isinstance(expectation(h, state), float)


def test_a_pauli_sum_on_a_large_state():
    rng = np.random.default_rng(0)
    h, state = dense.random_operator(14, 12, rng), random_vector(2**14, rng)
    assert_allclose(apply(h, state), to_sparse(h) @ state, atol=1e-12)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: simulate(Circuit(70)), "too large"),
        (lambda: unitary(Circuit(24)), "too large"),
        (lambda: simulate(Circuit(1, [gates.rx(0, Parameter(1))]), [0.1]), "needs 2 angles"),
        (lambda: simulate(Circuit(2), initial=np.ones(3)), "4 amplitudes"),
        (lambda: apply(PauliSum.identity(3), np.ones(4)), "8 amplitudes"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
