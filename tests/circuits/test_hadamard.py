import numpy as np
import pytest

from siqe.circuits import gates, hadamard
from siqe.circuits.ir import Circuit, Parameter
from siqe.circuits.vqls import controlled_group, cost_test, overlap_test
from siqe.errors import InputError
from siqe.operators.grouping import anticommuting_groups
from siqe.operators.pauli import PauliSum
from tests import dense
from tests.measurement.helpers import exact, random_shape, random_state


def superposed(bra, ket):
    return np.column_stack([dense.state_of(bra), dense.state_of(ket)]).ravel() / np.sqrt(2)


def random_gate(rng):
    a, b, c = rng.permutation(3).tolist()
    angle = Parameter(int(rng.integers(3)), *rng.choice([1.0, -0.5], 2))
    angle = angle if rng.random() < 0.6 else float(rng.normal())
    choices = [
        gates.h(a),
        gates.s(a),
        gates.cx(a, b),
        gates.phase(angle),
        gates.phase(angle).controlled(a, 0),
        gates.rotation("XY", angle, (a, b)),
        gates.givens(a, b, angle),
        gates.ry(a, angle).controlled(c),
    ]
    return choices[rng.integers(len(choices))]


@pytest.mark.parametrize("seed", range(30))
def test_any_two_circuits_interfere(seed):
    rng = np.random.default_rng(seed)
    bra = Circuit(3, [random_gate(rng) for _ in range(12)])
    sequence = []
    for gate in bra.gates:
        other = random_gate(rng)
        retuned = gate.with_angle(other.angle) if gate.angle else gate
        sequence += [[gate], [retuned], [], [gate, other]][rng.integers(4)]
    ket, angles = Circuit(3, sequence), rng.normal(size=3)
    found = dense.state_of(hadamard.interfere(bra, ket).bind(angles))
    assert np.allclose(found, superposed(bra.bind(angles), ket.bind(angles)))


def test_only_inserted_paulis_are_controlled():
    shape = random_shape(3, np.random.default_rng(0))
    bra = Circuit(3, [*shape.gates[:3], gates.y(1), *shape.gates[3:]])
    ket = Circuit(3, [*shape.gates[:11], gates.x(2), *shape.gates[11:]])
    test = hadamard.interfere(bra, ket)
    assert [gate.kind for gate in test.gates if 3 in gate.wires] == ["h", "y", "x"]
    assert len(test) == len(shape) + 3


def test_one_shape_serves_any_two_sets_of_angles():
    rng = np.random.default_rng(1)
    shape = Circuit(3, [random_gate(rng) for _ in range(25)])
    bra, ket = rng.normal(size=(2, shape.parameters))
    test = hadamard.interfere_angles(shape).bind(hadamard.paired_angles(bra, ket))
    assert np.allclose(dense.state_of(test), superposed(shape.bind(bra), shape.bind(ket)))


def test_the_four_parts_are_the_matrix_elements():
    rng = np.random.default_rng(2)
    bra, ket, h = random_state(3, rng), random_state(3, rng), dense.random_operator(3, 9, rng)
    test = hadamard.interfere(bra, ket)
    element = np.vdot(dense.state_of(bra), dense.matrix_of(h) @ dense.state_of(ket))
    assert exact(test, hadamard.real_part(h)) == pytest.approx(element.real)
    assert exact(test, hadamard.imaginary_part(h)) == pytest.approx(element.imag)
    assert exact(test, hadamard.bra_part(h)) == pytest.approx(exact(bra, h))
    assert exact(test, hadamard.ket_part(h)) == pytest.approx(exact(ket, h))


def test_states_of_two_widths_are_refused():
    with pytest.raises(InputError, match="2 and 3 qubits"):
        hadamard.interfere(Circuit(2), Circuit(3))


def unit(group):
    return dense.matrix_of(group) / np.linalg.norm(group.coefficients)


def some_groups(rng):
    lone = [PauliSum.identity(2, -3.0), PauliSum.from_labels({"YZ": -0.2})]
    return anticommuting_groups(dense.random_operator(2, 8, rng))[:2] + lone


@pytest.mark.parametrize("on", [0, 1])
def test_a_controlled_group_keeps_its_sign(on):
    chosen = np.diag([1 - on, on])
    for group in some_groups(np.random.default_rng(3)):
        expected = np.kron(unit(group), chosen) + np.kron(np.eye(4), np.eye(2) - chosen)
        assert np.allclose(dense.unitary_of(controlled_group(group, on)), expected)


def test_the_vqls_circuits_give_their_terms():
    rng = np.random.default_rng(4)
    x, b, diagonal = random_state(2, rng), random_state(2, rng), rng.normal(size=4)
    state, prepare, groups = dense.state_of(x), dense.unitary_of(b), some_groups(rng)
    swap_signs = [(-1) ** (u & v).bit_count() for u in range(4) for v in range(4)]
    for left in groups:
        for right in groups:
            bra, ket = (prepare.conj().T @ unit(group) @ state for group in (left, right))
            weights = np.abs(dense.state_of(cost_test(x, b, left, right))) ** 2
            expected = np.vdot(bra, diagonal * ket).real
            assert weights @ np.kron(diagonal, [1, -1]) == pytest.approx(expected)
            weights = np.abs(dense.state_of(overlap_test(x, b, left, right))) ** 2
            expected = (bra[0].conjugate() * ket[0]).real
            assert weights @ np.kron(swap_signs, [1, -1]) == pytest.approx(expected)
