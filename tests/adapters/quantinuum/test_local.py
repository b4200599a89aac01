from collections import Counter

import numpy as np
import pytest

pytest.importorskip("pytket_pecos")

from pecos.error_models.generic_error_model import GenericErrorModel
from pytket.extensions.quantinuum import QuantinuumAPIOffline, QuantinuumBackend
from pytket_pecos import Emulator as PecosEmulator

import siqe
from siqe.backends.jobs import run
from siqe.backends.protocol import Executable, Task
from siqe.circuits import gates as g
from siqe.circuits.ir import Circuit
from siqe.conformance import Conformance
from siqe_quantinuum.local import Emulator
from siqe_quantinuum.machines import Noise, to_native
from tests.adapters.quantinuum.service import probabilities
from tests.dense import state_of
from tests.random_circuits import random_circuit


@pytest.fixture(scope="module", params=["local", "noisy"])
def backend(request):
    return siqe.get_backend(f"quantinuum:{request.param}")


class TestConformance(Conformance):
    noise = 0.03


def test_folded_circuits_are_valid_for_h2_and_grow_one_three_five():
    backend = siqe.get_backend("quantinuum:local")
    machine = QuantinuumBackend("H2-1LE", api_handler=QuantinuumAPIOffline())
    circuit = random_circuit(4, 8, np.random.default_rng(2))
    plain = backend.compile(circuit).bind()
    pairs = sum(len(gate.wires) == 2 for gate in plain.circuit.gates)
    for folds in range(3):
        folded = plain.circuit.then(*[plain.circuit.inverse(), plain.circuit] * folds)
        native = backend.native(Executable(folded, plain.readout))
        assert machine.valid_circuit(native)
        assert native.n_2qb_gates() == (1 + 2 * folds) * pairs > 0
        np.testing.assert_allclose(probabilities(native), abs(state_of(circuit)) ** 2, atol=1e-9)


def test_shared_runs_give_the_distribution_of_the_shot_by_shot_emulator():
    backend, shots = Emulator("strong", Noise(0.05, 0.2, (0.0, 0.0))), 3000
    circuit = Circuit(3, [g.x(0), g.cx(0, 1), g.ry(2, 0.6), g.cx(1, 2)])
    executable = backend.compile(circuit).bind()
    (ours,) = run(backend, [Task(executable, 20 * shots)], key="a", seed=0)
    model = GenericErrorModel(error_params={"p1": 0.05, "p2": 0.2, "p_meas": 0.0, "p_init": 0.0})
    # That model puts faults after Rz too, which the machines do in software.
    driven = to_native([p for p in backend.pulses(executable) if p.name != "rz"], range(3))
    emulator = PecosEmulator(driven, None, model, "state-vector", seed=0)
    theirs = Counter("".join(map(str, row)) for row in emulator.run(shots).to_readouts())
    assert len(theirs) == 8
    for bits, count in theirs.items():
        assert abs(ours[bits] / 20 - count) < 5 * np.sqrt(count), bits


def test_readout_errors_depend_on_the_bit():
    backend = Emulator("biased", Noise(0.0, 0.0, (0.1, 0.3)))
    executable = backend.compile(Circuit(2, [g.x(0)])).bind()
    (counts,) = run(backend, [Task(executable, 10**6)], key="a", seed=0)
    expected = {"10": 0.63e6, "11": 0.07e6, "00": 0.27e6, "01": 0.03e6}
    assert counts == pytest.approx(expected, rel=0.03)


def test_a_tiny_negative_angle_does_not_crash_pecos(backend):
    gates = [g.rz(0, 1e-17), g.rx(0, np.pi), g.rotation("ZZ", -1e-17)]
    (counts,) = run(backend, [Task(Executable(Circuit(2, gates), (0, 1)), 100)], key="a", seed=0)
    assert counts["10"] > 90
