import numpy as np
import pytest
import scipy.stats

import siqe
from siqe.models.molecule import orbitals
from siqe.models.spec import ModelSpec
from siqe.operators.matrix import diagonal, to_dense
from siqe.operators.symmetry import find_symmetries
from tests.dense import kron, matrix_of


def test_heisenberg_ring():
    fields = np.random.default_rng(1).uniform(-8, 8, 3)
    bonds = sum(kron(bond.replace("P", p)) for bond in ("PPI", "IPP", "PIP") for p in "XYZ") / 4
    onsite = sum(h * kron(z) for h, z in zip(fields, ("ZII", "IZI", "IIZ"), strict=True)) / 2
    h = siqe.load("heisenberg:sites=3,disorder=8,seed=1,periodic=true")
    assert np.allclose(matrix_of(h), bonds + onsite)
    assert len(siqe.load("heisenberg:sites=3")) == 6


def test_critical_ising_ring_has_its_free_fermion_energy():
    lowest = np.linalg.eigvalsh(to_dense(siqe.load("ising:sites=6,periodic")))[0]
    assert lowest == pytest.approx(-2 / np.sin(np.pi / 12))


@pytest.mark.parametrize(
    ("density", "law"),
    [("gaussian", scipy.stats.norm(0.5, 0.1)), ("laplace", scipy.stats.laplace(0.5, 1))],
)
def test_diagonal_levels_follow_their_density(density, law):
    h = siqe.load(f"diagonal:qubits=13,density={density}")
    low, high = law.cdf([0, 1])
    quantiles = (law.cdf(diagonal(h, np.arange(1 << 13))) - low) / (high - low)
    assert not h.x.any()
    assert scipy.stats.kstest(quantiles, "uniform").pvalue > 0.01


@pytest.mark.parametrize(("bond", "energy"), [(1.0, -6.029143103), (2.5, -6.321488420)])
def test_lithium_hydride(bond, energy):
    pytest.importorskip("pyscf")
    h = siqe.load(f"molecule:LiH,bond={bond},frozen=1")
    assert (h.qubits, len(h), h.origin.electrons, len(find_symmetries(h).z2)) == (10, 276, 2, 4)
    assert np.linalg.eigvalsh(to_dense(h))[500] == pytest.approx(energy, abs=1e-8)
    assert siqe.load(f"molecule:lih,bond={bond}", frozen=1) == h


def test_dipole_of_the_hartree_fock_state():
    pyscf = pytest.importorskip("pyscf")
    field = pyscf.M(atom="Li 0 0 0; H 0 0 1.6", verbose=0).RHF().run(conv_tol=1e-12)
    found = [diagonal(d, np.array([0b11 << 8]))[0] for d in orbitals("LiH", frozen=1).dipole()]
    assert np.allclose(found, field.dip_moment(unit="AU", verbose=0), atol=1e-5)


def test_a_spec_is_rebuilt_with_one_parameter_changed():
    spec = ModelSpec.parse("molecule:LiH, bond=1.6, basis=6-31g(d,p)").replace(
        bond=2, active=[1, 2]
    )
    assert str(spec) == "molecule:LiH,bond=2,basis=6-31g(d,p),active=1+2"
    assert ModelSpec.parse(str(spec)) == spec


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("heisenburg:sites=4", "did you mean 'heisenberg'"),
        ("heisenberg:site=4", "did you mean 'sites'"),
        ("heisenberg:sites=4.5", "sites: 4.5 is not a whole"),
        ("heisenberg:sites=0", "at least one"),
        ("heisenberg:sites=1e9", "too many sites"),
        ("heisenberg:sites=4,sites=5", "twice"),
        ("heisenberg:disorder=nan", "finite"),
        ("ising:seed=-1", "negative"),
        ("diagonal:qubits=99", "too many"),
        ("diagonal:density=flat", "density"),
        ("molecule:", "name"),
        ("molecule:C6H6", "XYZ"),
        ("molecule:NaCl", "bond"),
        ("molecule:H2,bond=-1", "bond"),
        ("molecule:H2,spin=1", "spin"),
        ("no/such/file", "cannot read"),
        (".", "cannot read"),
        (3, "cannot read"),
    ],
)
def test_bad_sources_are_refused(source, message):
    with pytest.raises(siqe.InputError, match=message):
        siqe.load(source)
