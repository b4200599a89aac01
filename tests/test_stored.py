"""What a release stored opens in every later one. Add folders to `stored/`, and never edit one."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import siqe
from tests.dense import matrix_of, state_of


@pytest.fixture
def v1(tmp_path):
    return shutil.copytree(Path(__file__).parent / "stored" / "v1", tmp_path / "v1")


def test_a_result_and_its_operator(v1):
    result, h = siqe.Result.load(v1 / "run"), siqe.load(v1 / "operator.json")
    assert result.converged and result.hamiltonian == h
    state = state_of(result.circuit)
    assert np.vdot(state, matrix_of(h) @ state).real == pytest.approx(result.energy)


def test_a_journal_replays_and_goes_on(v1):
    stored, journal = siqe.Result.load(v1 / "shots"), v1 / "shots" / "journal.jsonl"
    before = journal.read_bytes()
    replayed = siqe.resume(v1 / "shots")
    assert (replayed.energy, replayed.shots) == (pytest.approx(stored.energy), stored.shots)
    assert journal.read_bytes() == before
    assert siqe.resume(v1 / "shots", shots=1e6).converged


def test_a_scan_and_a_curve(v1):
    assert siqe.Scan.load(v1 / "scan").energies == pytest.approx([-1, 1])
    assert siqe.Curve.load(v1 / "curve").energies == pytest.approx([0.5, 1])


def test_a_sweep_keeps_its_cells(v1):
    again = siqe.sweep(v1 / "grid.toml", out=v1 / "sweep", workers=0)
    assert (again.ran, again.skipped) == (0, 2)
