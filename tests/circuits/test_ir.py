import json

import numpy as np
import pytest
from scipy.stats import unitary_group

from siqe import Circuit, Gate, InputError, Parameter
from siqe.circuits import gates
from tests.dense import state_of, unitary_of

THETA = [0.3, -1.1]


@pytest.fixture
def circuit():
    return Circuit(
        3,
        [
            gates.h(0),
            gates.s(1),
            gates.cx(0, 2),
            gates.phase(Parameter(1) + 0.2),
            gates.rotation("XIY", 2 * Parameter(0)),
            gates.givens(2, 1, -Parameter(1)),
            gates.excitation("+Z-", (0, 1, 2), 0.4),
            gates.swap(0, 1).controlled(2, on=0),
            gates.unitary(unitary_group.rvs(4, random_state=0), (2, 0)),
        ],
    )


def test_inverse(circuit):
    both = circuit.then(circuit.inverse()).bind(THETA)
    np.testing.assert_allclose(unitary_of(both), np.eye(8), atol=1e-12)


def test_control_keeps_the_global_phase(circuit):
    expected = np.kron(np.eye(8), np.diag([1, 0])) + np.kron(
        unitary_of(circuit.bind(THETA)), np.diag([0, 1])
    )
    np.testing.assert_allclose(unitary_of(circuit.controlled().bind(THETA)), expected, atol=1e-12)


def test_moving_and_renumbering(circuit):
    moved = circuit.moved([1, 2, 3], 4).renumbered(1).bind([9.0, *THETA])
    np.testing.assert_allclose(
        unitary_of(moved), np.kron(np.eye(2), unitary_of(circuit.bind(THETA)))
    )


def test_round_trip_through_json(circuit):
    again = Circuit.from_dict(json.loads(json.dumps(circuit.to_dict())))
    assert again == circuit and hash(again) == hash(circuit)
    assert again != circuit.inverse()


def test_givens_convention():
    state = state_of(Circuit(2, [gates.x(0), gates.givens(0, 1, 0.6)]))
    np.testing.assert_allclose(state, [0, np.sin(0.3), np.cos(0.3), 0])


@pytest.mark.parametrize(
    "build",
    [
        lambda: gates.cx(1, 1),
        lambda: Gate("t", (0,)),
        lambda: Gate("rotation", (0,), 1.0, "XX"),
        lambda: gates.unitary(np.ones((2, 2)), (0,)),
        lambda: Circuit(1, [gates.x(1)]),
        lambda: Circuit(1, [gates.rx(0, Parameter(2))]).bind([0.0]),
    ],
)
def test_malformed_circuits_are_refused(build):
    with pytest.raises(InputError):
        build()
