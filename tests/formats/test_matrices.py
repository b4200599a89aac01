import io

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import siqe
from siqe import InputError
from tests.dense import matrix_of

BANNER = "%%MatrixMarket matrix coordinate real "


def saved(write, *values, **options):
    buffer = io.BytesIO()
    write(buffer, *values, **options)
    return buffer.getvalue()


@pytest.mark.parametrize("size", [1, 2, 5, 8])
@pytest.mark.parametrize("unit", [0, 1j])
def test_every_container_gives_the_matrix_with_padding_above_it(read, size, unit):
    a, b = np.random.default_rng(size).normal(size=(2, size, size))
    m = a + a.T + unit * (b - b.T)
    sparse = scipy.sparse.coo_array(m)
    files = [saved(np.save, m), saved(np.save, np.asfortranarray(m)), saved(np.savez, m)]
    files += [saved(np.savez_compressed, H=m, bond=1.5, levels=np.arange(3))]
    files += [
        saved(scipy.sparse.save_npz, sparse.asformat(f)) for f in ("coo", "csc", "bsr", "dia")
    ]
    for symmetry in ("general", "hermitian" if unit else "symmetric"):
        files += [saved(scipy.io.mmwrite, source, symmetry=symmetry) for source in (m, sparse)]
    if size > 1:
        files += [saved(np.savetxt, m), saved(np.savetxt, m, delimiter=","), repr(m.tolist())]
    for h in (siqe.load(m), siqe.load(scipy.sparse.csr_matrix(m)), *map(read, files)):
        full = matrix_of(h)
        assert h.dimension == (None if size in (2, 8) else size)
        assert np.allclose(full[:size, :size], m, rtol=0, atol=1e-13)
        assert np.allclose(full[size:, :size], 0, atol=1e-13)
        assert (np.diag(full).real[size:] > np.linalg.eigvalsh(m)[-1]).all()


def test_qubit_order_reverses_the_index_bits():
    m = np.kron(np.diag([1, -1]), [[0, 1], [1, 0]])
    assert siqe.load(m).labels == ["ZX"]
    assert siqe.load(m, qubit_order="right").labels == ["XZ"]


def test_small_entries_survive_beside_large_ones():
    m = np.diag([1e12, 1e12 + 1, 0, 1.0])
    m[2, 3] = m[3, 2] = 1e-6
    assert matrix_of(siqe.load(m))[2, 3] == pytest.approx(1e-6, rel=1e-12)


def test_labels_and_coefficients_in_an_archive(read):
    assert dict(read(saved(np.savez, paulis=["ZX"], coeffs=[0.5]))) == {"ZX": 0.5}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BANNER + "general\n2 2 1\n2 1 3.0\n", r"not Hermitian: entry \(1, 2\) is 0"),
        (BANNER + "symmetric\n2 2 2\n1 1 3.0\n", "cut short: line 2 promises 2"),
        (BANNER + "symmetric\n2 2 2\n1 1 3.0\n2 2\n", "line 4 is cut short"),
        (BANNER + "symmetric\n2 2 1\n0 1 3.0\n", "line 3"),
        (BANNER + "symmetric\n2 2 2\n2 1 3.0\n1 2 3.0\n", "line 4.*one triangle"),
        (BANNER + "symmetric\n2 3 1\n1 1 3.0\n", "square"),
        (BANNER + "symmetric\n2 2 1\n1 1 nan\n", "line 3.*not finite"),
        (BANNER + "symmetric\n", "size is missing"),
        ("1 2\n2 1\n3 3\n", "line 3"),
        (saved(np.save, np.arange(4)), "square"),
        (saved(np.save, np.diag([1, np.inf])), "not finite"),
        (saved(np.save, np.eye(2))[:-1], "cut short"),
        (saved(np.save, np.array([{}])), "pickled"),
        (saved(np.savez, a=np.eye(2), b=np.eye(2)), "'a', 'b'"),
        (
            saved(np.savez, format="csr", shape=[2, 2], data=[1], indices=[9], indptr=[0, 1, 1]),
            "damaged",
        ),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_bad_matrices_are_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
