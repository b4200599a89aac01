import numpy as np
import pytest

from siqe.circuits.basis import conjugated, diagonalising_clifford, onto_one_term
from siqe.operators.grouping import anticommuting_groups, commuting_groups, qubitwise_groups
from siqe.operators.pauli import PauliSum
from tests import dense


def turned(operator, circuit):
    unitary = dense.unitary_of(circuit)
    return unitary @ dense.matrix_of(operator) @ unitary.conj().T


@pytest.mark.parametrize("partition", [commuting_groups, qubitwise_groups])
@pytest.mark.parametrize("seed", range(3))
def test_a_clifford_makes_a_commuting_group_diagonal(partition, seed):
    h = dense.random_operator(4, 60, np.random.default_rng(seed))
    for group in partition(h):
        clifford = diagonalising_clifford(group)
        assert not conjugated(group, clifford).x.any()
        assert np.allclose(dense.matrix_of(conjugated(h, clifford)), turned(h, clifford))
        assert partition is commuting_groups or not any(g.controls for g in clifford.gates)


def test_a_heisenberg_bond_takes_one_two_qubit_gate():
    clifford = diagonalising_clifford(PauliSum.from_labels({"XX": 1, "YY": 1, "ZZ": 1}))
    assert sum(len(gate.controls) for gate in clifford.gates) == 1


def test_rotations_turn_an_anticommuting_group_into_one_term():
    groups = anticommuting_groups(dense.random_operator(4, 40, np.random.default_rng(1)))
    groups += [PauliSum.from_labels(t) for t in ({"XY": -0.5}, {"XI": -1, "YZ": -2, "ZI": -3})]
    for group in groups:
        rotations, term = onto_one_term(group)
        assert len(term) == 1
        assert np.allclose(turned(group, rotations), dense.matrix_of(term))
