import itertools

import numpy as np
import pytest

from siqe.operators.fermion import MAPPINGS, encoding, map_fermions
from siqe.operators.fermion_integrals import Integrals
from tests.dense import kron, matrix_of


def lowering(modes):
    return [kron("Z" * j + "-" + "I" * (modes - j - 1)) for j in range(modes)]


@pytest.mark.parametrize("mapping", MAPPINGS)
def test_each_mapping_is_jordan_wigner_with_relabelled_states(mapping):
    occupations = np.array(list(itertools.product((0, 1), repeat=5)))
    stored = (occupations @ encoding(5, mapping).T % 2) @ (1 << np.arange(5)[::-1])
    for mode, a in enumerate(lowering(5)):
        h = map_fermions(5, [((False,), np.array([[mode]]), np.ones(1))], mapping)
        assert np.allclose(matrix_of(h)[np.ix_(stored, stored)], a)


def test_integrals_follow_their_defining_equation():
    rng, n = np.random.default_rng(0), 3
    one, factors = rng.normal(size=(2, n, n)), rng.normal(size=(2, 4, n, n))
    one, factors = one + one.swapaxes(-1, -2), factors + factors.swapaxes(-1, -2)
    two = np.einsum("akpq,bkrs->abpqrs", factors, factors)
    a, expected = lowering(2 * n), 0.3 * np.eye(4**n)
    for s, p, q in itertools.product(range(2), range(n), range(n)):
        expected += one[s, p, q] * a[2 * p + s].T @ a[2 * q + s]
        for t, r, u in itertools.product(range(2), range(n), range(n)):
            product = a[2 * p + s].T @ a[2 * r + t].T @ a[2 * u + t] @ a[2 * q + s]
            expected += two[s, t, p, q, r, u] / 2 * product
    integrals = Integrals(0.3, tuple(one), (two[0, 0], two[0, 1], two[1, 1]))
    assert np.allclose(matrix_of(integrals.to_qubits()), expected)
    assert np.allclose(matrix_of(integrals.with_frozen(1).to_qubits()), expected[48:, 48:])
