import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from siqe import InputError, PauliSum
from siqe.operators.matrix import diagonal, to_dense, to_sparse
from tests.dense import matrix_of, random_operator


def sums(qubits):
    labels = st.text("IXYZ", min_size=qubits, max_size=qubits)
    weights = st.builds(complex, st.integers(-4, 4), st.integers(-4, 4))
    return st.lists(st.tuples(labels, weights), min_size=1, max_size=8).map(PauliSum.from_labels)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(sums(3), sums(3))
def test_algebra_matches_matrices(a, b):
    A, B = matrix_of(a), matrix_of(b)
    np.testing.assert_allclose(matrix_of(a @ b), A @ B, atol=1e-12)
    np.testing.assert_allclose(matrix_of(2 - a + b / 2j), 2 * np.eye(8) - A + B / 2j, atol=1e-12)
    np.testing.assert_allclose(matrix_of(a.adjoint()), A.conj().T)
    np.testing.assert_allclose(to_dense(a), A, atol=1e-12)
    assert a.is_real == (not np.abs(A.imag).max() > 1e-12)


def test_products_across_word_boundaries():
    rng = np.random.default_rng(1)
    a, b = random_operator(4, 12, rng), random_operator(4, 12, rng)

    def spread(h):
        return PauliSum.from_factors(130, [(label, (0, 63, 66, 129), c) for label, c in h])

    np.testing.assert_allclose((spread(a) @ spread(b) - spread(a @ b)).one_norm, 0, atol=1e-12)


def test_square_of_a_hermitian_sum_stays_real():
    h = random_operator(6, 200, np.random.default_rng(2))
    assert (h @ h).coefficients.dtype == float
    np.testing.assert_allclose(to_dense(h @ h), to_dense(h) @ to_dense(h), atol=1e-10)


def test_qubit_zero_is_the_most_significant_bit():
    h = PauliSum.from_labels({"ZII": 1.0})
    assert diagonal(h, np.arange(8)).tolist() == [1] * 4 + [-1] * 4


def test_matrix_on_a_basis_is_the_submatrix():
    h, basis = random_operator(5, 40, np.random.default_rng(3)), np.array([1, 2, 7, 19, 31])
    np.testing.assert_allclose(to_dense(h, basis), matrix_of(h)[np.ix_(basis, basis)], atol=1e-12)


def test_cancelled_entries_are_not_stored():
    assert to_sparse(PauliSum.from_labels({"XX": 0.1, "YY": 0.1})).nnz == 2


def test_anticommutation():
    h = PauliSum.from_labels({"XI": 1, "ZI": 1, "ZZ": 1, "YY": 1})
    P = [matrix_of(h[k]) for k in range(len(h))]
    expected = [[np.allclose(p @ q, -q @ p) for q in P] for p in P]
    assert h.anticommutes(h).tolist() == expected


def test_round_trip_through_json():
    h = random_operator(3, 9, np.random.default_rng(4)) * (1 + 2j)
    assert PauliSum.from_dict(json.loads(json.dumps(h.to_dict()))) == h
    assert h != h * 1.0000001


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"XY": 1j, "ZZ": 1}, "not Hermitian: term XY"),
        ({"II": 1j}, "not Hermitian: term II"),
        ({"ZZ": float("nan")}, "term ZZ.*not finite"),
        ({"ZZ": 1, "X": 1}, "X has 1 letters"),
        ({"ZQ": 1}, "'ZQ' is not"),
        ({}, "at least one term"),
    ],
)
def test_bad_operators_are_named(terms, message):
    with pytest.raises(InputError, match=message):
        PauliSum.from_labels(terms).hermitian()
