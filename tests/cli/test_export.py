import json

import numpy as np
import pytest
import pytket
from pytket.qasm import circuit_from_qasm_str

import siqe
from tests.command import run
from tests.random_circuits import distance_up_to_phase


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    h = siqe.PauliSum.from_labels([("ZII", 1.0), ("XXI", 0.4), ("IZZ", 0.7), ("IIX", 0.2)])
    result = siqe.solve(h, index=3, seed=1)
    result.save(folder)
    return folder, result.state()


def test_exported_circuits_prepare_the_runs_state(solved, tmp_path):
    folder, state = solved
    text = run("export", folder, "--format", "qasm2").stdout
    assert distance_up_to_phase(circuit_from_qasm_str(text).get_statevector(), state) < 1e-9
    assert run("export", folder, "--out", tmp_path / "state.json").returncode == 0
    stored = pytket.Circuit.from_dict(json.loads((tmp_path / "state.json").read_text()))
    np.testing.assert_allclose(stored.get_statevector(), state, atol=1e-9)
    text = run("export", folder, "--measure").stdout
    assert text.startswith("OPENQASM 3.0;")
    assert text.endswith("c = measure q;\n")


def test_qiskit_gets_a_qpy_file(solved, tmp_path):
    qiskit = pytest.importorskip("qiskit")
    from qiskit import qpy

    folder, state = solved
    assert run("export", folder, "-o", tmp_path / "state.qpy").returncode == 0
    with (tmp_path / "state.qpy").open("rb") as file:
        found = qiskit.quantum_info.Statevector(qpy.load(file)[0])
    np.testing.assert_allclose(found.reverse_qargs().data, state, atol=1e-9)


def test_bad_input_is_one_line_and_loses_nothing(solved):
    folder, _ = solved
    before = (folder / "result.json").read_bytes()
    for arguments in (
        [folder, "--format", "quil"],
        [folder / "absent"],
        [folder, "--out", folder],
        [folder, "--out", folder / "result.json"],
    ):
        done = run("export", *arguments)
        assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1), done.stderr
    assert (folder / "result.json").read_bytes() == before


def test_a_filters_ancillas_are_named_and_herald_the_state(tmp_path):
    h = siqe.PauliSum.from_labels([("ZZ", 1.0), ("XI", 0.9), ("IX", 0.6), ("ZI", 0.2)])
    result = siqe.solve(h, index=1, seed=1, ansatz="paper", layers=1, polish=True)
    result.save(tmp_path)
    done = run("export", tmp_path, "--format", "pytket")
    assert "note: qubits 2 to" in done.stderr
    whole = pytket.Circuit.from_dict(json.loads(done.stdout)).get_statevector()
    heralded = whole.reshape(4, -1)[:, 0]
    assert distance_up_to_phase(heralded / np.linalg.norm(heralded), result.state()) < 1e-7


def test_a_folder_without_one_result_says_what_it_holds(tmp_path):
    siqe.scan({"X": 1.0}, seed=1, out=tmp_path / "scan")
    done = run("export", tmp_path / "scan")
    assert done.returncode == 2
    assert "holds 2 runs" in done.stderr
    assert run("export", done.stderr.split("such as ")[1].strip()).returncode == 0
    siqe.solve({"X": 1.0}, backend="sampler", seed=1, out=tmp_path / "cut")
    (tmp_path / "cut" / "result.json").unlink()
    assert "siqe resume" in run("export", tmp_path / "cut").stderr
