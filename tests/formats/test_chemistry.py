"""FCIDUMP and XYZ files, against PySCF's configuration interaction."""

import itertools

import numpy as np
import pytest

from siqe import InputError
from siqe.operators.matrix import to_dense
from siqe.operators.sector import Sector

HEADER = "&FCI NORB=2,NELEC=2,MS2=0,\n ORBSYM=1,1,\n&END\n"
ROWS = "0.6 1 1 1 1\n0.2 2 1 2 1\n0.5 2 2 1 1\n0.7 2 2 2 2\n-1.2 1 1 0 0\n-0.4 2 2 0 0\n"
CORE = "0.75 0 0 0 0\n"
CHAIN = [("H", (0, 0.1 * k * k, 0.9 * k)) for k in range(4)]


def levels(h, particles=None):
    counts = () if particles is None else ((tuple(range(h.qubits)), particles),)
    return np.linalg.eigvalsh(to_dense(h, Sector(h.qubits, counts).basis()))


@pytest.fixture(scope="module")
def pyscf():
    module = pytest.importorskip("pyscf")
    for name in ("fci", "mcscf", "tools.fcidump"):
        pytest.importorskip(f"pyscf.{name}")
    return module


@pytest.mark.parametrize(
    "text",
    [
        (HEADER + ROWS + CORE).lower(),
        " $FCI NORB = 2 NELEC = 2 $END\n" + CORE + ROWS,
        "A title\n&FCI NORB=2, NELEC=2, UHF=.FALSE., IUHF=0 /\n" + ROWS + "7.5D-01 0 0 0 0",
        HEADER + ROWS + "-0.5 1 0 0 0\n0.6 2 0 0 0\n" + CORE,
        HEADER + "0.2 1 2 1 2\n0.2 2 1 1 2\n0.5 1 1 2 2\n0.1-100 2 1 1 1\n" + ROWS + CORE,
        HEADER + (ROWS + CORE).replace(" ", ";").replace(".", ","),
    ],
)
def test_fcidump_dialects(read, text):
    assert read(text) == read(HEADER + ROWS + CORE)
    paired = np.linalg.eigvalsh([[-2.4 + 0.6, 0.2], [0.2, -0.8 + 0.7]])[0] + 0.75
    assert levels(read(text), 2)[0] == pytest.approx(paired)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER.replace("&END", "") + ROWS + CORE, "line 1 never ends"),
        (HEADER.replace("&END", "") + ROWS + "&END", "never ends"),
        (HEADER, "no integral"),
        (HEADER + ROWS[:24], "cut short"),
        (HEADER + ROWS[:-13], "cut short"),
        (HEADER + ROWS + "0.75 0 0", "line 10 is cut short"),
        (HEADER + ROWS + "0.1 3 1 1 1\n" + CORE, "line 10.*above NORB"),
        (HEADER + ROWS + "0.1 1 0 1 1\n" + CORE, "line 10"),
        (HEADER + ROWS + "0.3 1 2 2 1\n" + CORE, "lines 5 and 10"),
        (HEADER + ROWS + CORE + CORE, "line 11.*second core"),
        (HEADER + "**** 1 1 1 1\n" + ROWS, "line 4"),
        (HEADER.replace("NORB=2", "") + ROWS, "NORB"),
        (HEADER.replace("NELEC=2", "NELEC=5") + ROWS, "NELEC"),
        (HEADER.replace("MS2=0", "IUHF=1") + ROWS + CORE, "five blocks"),
        (HEADER.replace("MS2=0", "TREL=.TRUE.") + ROWS + CORE, "complex"),
        ("2\n\nH 0 0 0\n", "lists 1 atoms, and promises 2"),
        ("2\n\nH 0 0 0\nH 0 0\n", "line 4.*cut short"),
        ("2\n\nH 0 0 0\nQq 0 0 1\n", "line 4.*not an element"),
        ("2\n\nH 0 0 0\nH 0 0 0\n", "within"),
        ("2\nin bohr\nH 0 0 0\nH 0 0 1.4\n", "ångström"),
        ("1\n\nHe 0 0 0\n1\n\nHe 0 0 1\n", "second geometry"),
    ],
)
def test_bad_files_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_pyscf_dump_with_mappings_active_space_and_tapering(pyscf, read, tmp_path):
    field = pyscf.M(atom=CHAIN, verbose=0).RHF().run()
    pyscf.tools.fcidump.from_scf(field, str(tmp_path / "dump"))
    text = (tmp_path / "dump").read_text()
    exact, spectrum = pyscf.fci.FCI(field).kernel()[0], levels(read(text))
    assert levels(read(text), 4)[0] == pytest.approx(exact, abs=1e-10)
    for mapping in ("jordan-wigner", "parity", "bravyi-kitaev"):
        assert np.allclose(levels(read(text, mapping=mapping)), spectrum, atol=1e-10)
        tapered = read(text, mapping=mapping, taper=True)
        assert tapered.qubits <= 6
        assert levels(tapered)[0] == pytest.approx(exact, abs=1e-10)
    for active, columns in ((2, [0, 1, 2, 3]), ("1,3", [0, 1, 3, 2])):
        cas = pyscf.mcscf.CASCI(field, 2, 2).kernel(field.mo_coeff[:, columns])[0]
        h = read(text, frozen=1, active=active)
        assert (h.qubits, h.origin.electrons) == (4, 2)
        assert levels(h, 2)[0] == pytest.approx(cas, abs=1e-10)
    for options in ({"frozen": 3}, {"active": 1}, {"active": 5}, {"frozen": 1, "active": [0, 1]}):
        with pytest.raises(InputError, match=r"--frozen|--active"):
            read(text, **options)


@pytest.mark.parametrize("layout", ["molpro", "qiskit", "psi4"])
def test_unrestricted_layouts(pyscf, read, layout):
    molecule = pyscf.M(atom=CHAIN, spin=2, verbose=0)
    field = molecule.UHF().run()
    c, n = field.mo_coeff, 4
    index = {
        "molpro": lambda p, spin: p + 1,
        "qiskit": lambda p, spin: p + 1 + n * spin,
        "psi4": lambda p, spin: 2 * p + 1 + spin,
    }[layout]
    header = {"molpro": "NORB=4,IUHF=1", "qiskit": "NORB=4", "psi4": "NORB=8,UHF=.TRUE."}[layout]
    rows, end = [f"&FCI {header},NELEC=4,MS2=2 /"], ["0.0 0 0 0 0"] * (layout == "molpro")
    for s, t in (0, 0), (1, 1), (0, 1) if layout == "molpro" else (1, 0):
        two = molecule.ao2mo([c[s], c[s], c[t], c[t]], compact=False).reshape((n,) * 4)
        for p, q, r, u in itertools.product(range(n), repeat=4):
            if p >= q and r >= u:
                places = index(p, s), index(q, s), index(r, t), index(u, t)
                rows.append(f"{two[p, q, r, u]} {' '.join(map(str, places))}")
        rows += end
    for s in (0, 1):
        one = c[s].T @ field.get_hcore() @ c[s]
        rows += [
            f"{one[p, q]} {index(p, s)} {index(q, s)} 0 0" for p in range(n) for q in range(p + 1)
        ]
        rows += end
    text = "\n".join([*rows, f"{molecule.energy_nuc()} 0 0 0 0"])
    matrix = to_dense(read(text))
    assert matrix[0b11101000, 0b11101000] == pytest.approx(field.e_tot, abs=1e-9)
    assert np.abs(np.linalg.eigvalsh(matrix) - pyscf.fci.FCI(field).kernel()[0]).min() < 1e-9
    assert np.allclose(to_dense(read(text, frozen=1)), matrix[0b11000000:, 0b11000000:], atol=1e-9)


def test_xyz_with_basis_charge_and_spin(pyscf, read):
    text = "2\nHeH+\nHe 0 0 0\nH 0.0 0.0 0.8\n"
    for options in ({"charge": 1, "basis": "6-31g"}, {"spin": 1}):
        field = pyscf.M(atom="He 0 0 0; H 0 0 0.8", verbose=0, **{"basis": "sto-3g", **options})
        h = read(text, **options)
        exact = pyscf.fci.FCI(field.RHF().run()).kernel()[0]
        assert levels(h, field.nelectron)[0] == pytest.approx(exact, abs=1e-9)
    for other in ("he 0 0 0\nh 0 0 0,8", "2\n\n2 0 0 0 0.1\nH1\t0\t0\t8e-1 -0.1\n"):
        assert read(other) == read(text)
    for options in ({"spin": 0}, {"charge": 3}, {"basis": "nonesuch"}):
        with pytest.raises(InputError, match=f"--{next(iter(options))}"):
            read(text, **options)
