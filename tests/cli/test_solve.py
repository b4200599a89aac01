import subprocess
import sys

import numpy as np
import pytest

import siqe
from tests.command import run, run_json
from tests.dense import matrix_of

CHAIN = "heisenberg:sites=6,disorder=1,seed=2"
KEYS = {
    "energy",
    "energy_error",
    "variance",
    "converged",
    "shift",
    "gap",
    "overlap",
    "shots",
    "circuits",
}


def test_json_and_saved_state(tmp_path):
    found = run_json("solve", CHAIN, "--near", "-0.3", "--save-state", tmp_path / "psi.npy")
    assert found.keys() >= KEYS and found["converged"] is True
    energies, vectors = np.linalg.eigh(matrix_of(siqe.load(CHAIN)))
    wanted = vectors[:, np.argmin(np.abs(energies + 0.3))]
    overlap = abs(np.vdot(wanted, np.load(tmp_path / "psi.npy"))) ** 2
    assert overlap == pytest.approx(found["overlap"]) and overlap > 0.99


def test_an_unconverged_run_prints_its_result_and_exits_with_3():
    done = run("solve", CHAIN, "--layers", "0")
    assert done.returncode == 3
    assert "converged    NO" in done.stdout and "Try more --layers" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((CHAIN, "--index", "64"), "out of range"),
        ((CHAIN, "--r", "1"), "outside (0, 1)"),
        ((CHAIN, "--sector", "particles=7"), "empty"),
        (("heisenberg:sites=26",), "too large for memory"),
        (("heisenberg:sites=70", "--near", "0", "--gap", "1e-3"), "too large for memory"),
    ],
)
def test_bad_input_is_one_line_and_status_2(arguments, cause):
    done = run("solve", *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr and len(done.stderr.splitlines()) == 1


def test_help_imports_nothing_heavy():
    code = "import sys, siqe.cli.app; print(*{'numpy', 'numba', 'pytket'} & set(sys.modules))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == ""


def test_every_public_name_loads():
    assert all(callable(getattr(siqe, name)) for name in siqe.__all__)
