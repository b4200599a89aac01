import itertools

import numpy as np
import pytest

from siqe.models.load import load
from siqe.operators import grouping
from siqe.operators.grouping import anticommuting_groups, commuting_groups, qubitwise_groups
from siqe.operators.pauli import PauliSum
from tests import dense


def clashes(a, b):
    return sum("I" not in (p, q) and p != q for p, q in zip(a, b, strict=True))


RULES = {
    anticommuting_groups: lambda a, b: clashes(a, b) % 2 == 1,
    commuting_groups: lambda a, b: clashes(a, b) % 2 == 0,
    qubitwise_groups: lambda a, b: clashes(a, b) == 0,
}


@pytest.mark.parametrize("by_size", [False, True])
@pytest.mark.parametrize("partition", RULES)
@pytest.mark.parametrize(("qubits", "terms"), [(1, 9), (3, 20), (6, 64), (6, 150), (70, 40)])
def test_groups_obey_their_rule_and_rebuild_the_operator(
    partition, by_size, qubits, terms, monkeypatch
):
    monkeypatch.setattr(grouping, "_RECOUNTED", 64)  # so that the largest case starts above it
    h = dense.random_operator(qubits, terms, np.random.default_rng(terms)) + 2.5
    groups = partition(h, by_size=by_size)
    assert sum(groups) == h.traceless()
    assert sum(map(len, groups)) == len(h.traceless())
    for k, group in enumerate(groups):
        assert all(RULES[partition](*pair) for pair in itertools.combinations(group.labels, 2))
        for label in (label for later in groups[k + 1 :] for label in later.labels):
            assert not all(RULES[partition](label, own) for own in group.labels)


@pytest.mark.parametrize("partition", RULES)
def test_the_identity_has_no_group(partition):
    assert partition(PauliSum.identity(3, -2.0)) == []


def test_an_anticommuting_group_squares_to_its_norm():
    for group in anticommuting_groups(dense.random_operator(3, 30, np.random.default_rng(0))):
        matrix = dense.matrix_of(group)
        assert np.allclose(matrix @ matrix, np.sum(group.coefficients**2) * np.eye(8))


def test_a_ring_of_twelve_spins_has_24_groups():
    ring = load("heisenberg:sites=12,disorder=8,seed=1,periodic=true")
    assert len(anticommuting_groups(ring)) <= 24


def test_lithium_hydride_has_92_groups(inputs):
    assert len(anticommuting_groups(load(inputs / "pauli_lih_commas_paddle.txt"))) <= 92
