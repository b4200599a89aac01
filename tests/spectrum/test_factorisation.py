import numpy as np
import pytest
import scipy.sparse

from siqe import load
from siqe.operators.matrix import to_sparse
from siqe.spectrum.factorisation import Factorisation, factorise_near
from tests.dense import random_operator


def path_graph(size):
    """Its diagonal is zero, so at σ = 0 each leading block of odd size is singular."""
    return scipy.sparse.csr_array(scipy.sparse.diags([np.ones(size - 1)] * 2, [-1, 1]))


@pytest.mark.parametrize(
    ("matrix", "shift"),
    [
        (to_sparse(load("heisenberg:sites=9,disorder=3,seed=1")), 0.123),
        (to_sparse(random_operator(8, 12, np.random.default_rng(0))), -0.4),
        (to_sparse(load("diagonal:qubits=8")), 0.5),
        (path_graph(400), 0.0),
        (scipy.sparse.block_diag([path_graph(2), [[1.0]], path_graph(300)], format="csr"), 0.0),
    ],
)
def test_solves_and_counts_as_dense_algebra_does(matrix, shift):
    a = matrix.toarray() - shift * np.eye(matrix.shape[0])
    rng = np.random.default_rng(1)
    b = rng.normal(size=(len(a), 2)) + 1j * rng.normal(size=(len(a), 2))
    factors = Factorisation(scipy.sparse.csr_array(matrix), shift)
    np.testing.assert_allclose(factors.solve(b), np.linalg.solve(a, b), rtol=1e-7, atol=1e-8)
    assert factors.below == (np.linalg.eigvalsh(a) < 0).sum()


def test_steps_aside_from_a_level():
    matrix = scipy.sparse.csr_array(np.diag([1.0, 2.0]))
    with pytest.raises(np.linalg.LinAlgError):
        Factorisation(matrix, 1.0)
    assert factorise_near(matrix, 1.0, 0.5).solve(np.ones(2)).tolist() == [-2, 2]
