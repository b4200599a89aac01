"""Seeded random circuits that hold every kind of gate, for the tests of lowering and adapters."""

import numpy as np
from scipy.stats import unitary_group

from siqe.circuits import gates as g
from siqe.circuits.ir import Circuit, Gate, Parameter

KINDS = ("x", "y", "z", "h", "s", "sdg", "swap", "rotation", "excitation", "phase", "unitary")


def random_gate(kind, qubits, controls, rng, parameters=0):
    order = rng.permutation(qubits).tolist()
    room = qubits - controls
    width = {"swap": 2, "phase": 0}.get(kind, 1)
    if kind in ("rotation", "excitation", "unitary"):
        width = int(rng.integers(1, min(room, 3 if kind == "unitary" else 5) + 1))
    wires = order[:width]
    angle = float(rng.uniform(-7, 7))
    if parameters and rng.random() < 0.7:
        angle = Parameter(int(rng.integers(parameters)), float(rng.choice([1, -0.5])), angle)
    if kind == "unitary":
        gate = g.unitary(unitary_group.rvs(2**width, random_state=rng), wires)
    elif kind == "rotation":
        gate = g.rotation("".join(rng.choice(list("XYZ"), width)), angle, wires)
    elif kind == "excitation":
        letters = [rng.choice(list("+-")), *rng.choice(list("+-Z"), width - 1)]
        gate = g.excitation("".join(rng.permutation(letters)), wires, angle)
    else:
        gate = g.phase(angle) if kind == "phase" else Gate(kind, tuple(wires))
    for control in order[qubits - controls :]:
        gate = gate.controlled(control, int(rng.integers(2)))
    return gate


def random_circuit(qubits, length, rng, parameters=0, kinds=KINDS):
    gates = []
    for _ in range(length):
        controls = min(int(rng.choice([0, 0, 1, 1, 2])), qubits - 2)
        gates.append(random_gate(str(rng.choice(kinds)), qubits, controls, rng, parameters))
    return Circuit(qubits, gates)


def distance_up_to_phase(first, second):
    overlap = np.vdot(first, second)
    return np.abs(np.asarray(first) * np.exp(1j * np.angle(overlap)) - second).max()
