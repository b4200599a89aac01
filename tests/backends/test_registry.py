import subprocess
import sys

import attrs
import pytest

import siqe
from siqe.backends.protocol import Executable
from siqe.backends.sampler import Sampler
from siqe.circuits.ir import Circuit
from siqe.conformance import Conformance
from siqe.errors import InputError
from tests.command import run, run_json


class TestSampler(Conformance):
    @pytest.fixture
    def backend(self):
        return siqe.get_backend("sampler")


class Reversed(Sampler):
    def collect(self, handle):
        return [{bits[::-1]: n for bits, n in c.items()} for c in super().collect(handle)]


class Phaseless(Sampler):
    def compile(self, circuit):
        gates = [gate for gate in circuit.gates if gate.kind != "phase"]
        return super().compile(Circuit(circuit.qubits, gates))


class Real(Sampler):
    """It measures −Y for Y."""

    def submit(self, tasks, **options):
        def conjugate(task):
            circuit = task.executable.circuit
            gates = [
                gate.inverse() if gate.letters in ("X", "Z") else gate for gate in circuit.gates[:5]
            ]
            edited = Circuit(circuit.qubits, [*gates, *circuit.gates[5:]])
            return attrs.evolve(task, executable=Executable(edited, task.executable.readout))

        return super().submit(list(map(conjugate, tasks)), **options)


class OneSeed(Sampler):
    def submit(self, tasks, **options):
        handles = [Sampler().submit([task], **options) for task in tasks]
        return attrs.evolve(handles[0], data={"counts": [h.data["counts"][0] for h in handles]})


@pytest.mark.parametrize(
    ("faulty", "test"),
    [
        (Reversed, Conformance.test_qubit_zero_is_the_leftmost_bit_beside_idle_qubits),
        (Phaseless, Conformance.test_a_hadamard_test_sees_a_global_phase),
        (Real, Conformance.test_odd_numbers_of_y_grouped_and_ungrouped),
        (OneSeed, Conformance.test_equal_tasks_are_independent),
    ],
)
def test_the_conformance_suite_catches_faults(faulty, test):
    with pytest.raises(AssertionError):
        test(Conformance(), faulty())


def test_a_backend_object_passes_through():
    backend = Sampler()
    assert siqe.get_backend(backend) is backend


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("samplr", "did you mean 'sampler'"),
        ("google:sycamore", "siqe backends"),
        ("ibm", "name a target"),
        ("statevector", "no shots"),
        (3, "not int"),
    ],
)
def test_bad_names_say_what_to_do(name, said):
    with pytest.raises(InputError, match=said):
        siqe.get_backend(name)


@pytest.mark.parametrize(
    ("name", "module"),
    [
        ("ibm:aer", "qiskit_aer"),
        ("braket:local", "braket.default_simulator"),
        ("quantinuum:local", "pecos_rslib"),
    ],
)
def test_a_missing_extra_gives_the_install_command(monkeypatch, name, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"pip install '\.\[{name.partition(':')[0]}\]'"):
        siqe.get_backend(name)


def test_listing_imports_no_sdk():
    code = (
        "import sys; from siqe.backends.registry import list_backends; list_backends();"
        "sys.exit(bool({'qiskit', 'braket', 'boto3', 'qnexus', 'pytket'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_command_lists_and_describes():
    rows = {row["name"]: row for row in run_json("backends")["backends"]}
    assert {"statevector", "sampler", "ibm:aer", "braket:local", "quantinuum:noisy"} < set(rows)
    assert rows["sampler"]["usable"]
    assert rows["ibm:<device>"]["paid"]
    assert "all pairs" in run("backends", "sampler").stdout
    done = run("backends", "ibn")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)


def test_a_third_partys_adapter_is_found_by_its_entry_point(tmp_path, monkeypatch):
    (tmp_path / "acme-1.dist-info").mkdir()
    (tmp_path / "acme-1.dist-info/METADATA").write_text("Name: acme\nVersion: 1\n")
    points = "[siqe.backends]\nacme = acme_adapter:provider\nbroken = acme_absent:provider\n"
    (tmp_path / "acme-1.dist-info/entry_points.txt").write_text(points)
    (tmp_path / "acme_adapter.py").write_text(
        "class provider:\n  backend = str.upper\n  def listings(online): return []\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert siqe.get_backend("acme:one") == "ONE"
    rows = {row.name: row for row in siqe.backends.registry.list_backends()}
    assert "does not load" in rows["broken:…"].problem
    assert "ibm:aer" in rows
