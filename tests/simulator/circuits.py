"""Seeded random circuits for the simulator's tests."""

import attrs
import numpy as np
from scipy.stats import ortho_group, unitary_group

from siqe.circuits import gates
from siqe.circuits.ir import FIXED, Circuit, Gate, Parameter

ANY = (*FIXED, "rotation", "excitation", "phase", "unitary", "orthogonal")
REAL = ("x", "z", "h", "swap", "ry", "excitation", "orthogonal")
PAPER = ("rx", "z")
CONSERVING = ("z", "swap", "hop")
CONSERVING_COMPLEX = (*CONSERVING, "s", "diagonal", "phase")


def random_gate(kind, wires, angle, rng):
    width = int(rng.integers(1, min(len(wires), 4) + 1))
    if kind in ("swap", "hop") and len(wires) < 2:
        kind = "z"
    if kind in FIXED:
        return Gate(kind, wires[: 1 + (kind == "swap")])
    if kind in ("rx", "ry"):
        return getattr(gates, kind)(wires[0], angle)
    if kind == "phase":
        return gates.phase(angle)
    if kind in ("unitary", "orthogonal"):
        group = unitary_group if kind == "unitary" else ortho_group
        width = min(width, 2)
        return gates.unitary(group.rvs(2**width, random_state=rng), wires[:width])
    letters = {
        "rotation": "".join(rng.choice(list("XYZ"), width)),
        "diagonal": "Z" * width,
        "excitation": rng.choice(list("+-")) + "".join(rng.choice(list("+-Z"), width - 1)),
        "hop": "+-" + str(rng.choice(["", "Z", "ZZ", "-+"]) if len(wires) > 3 else ""),
    }[kind]
    kind = "excitation" if kind in ("excitation", "hop") else "rotation"
    return Gate(kind, wires[: len(letters)], angle, str(letters))


def random_circuit(qubits, length, rng, kinds=ANY, parameters=0, ones=0):
    """X on `ones` qubits, then gates with up to two controls and shared, scaled parameters."""
    found = [gates.x(int(q)) for q in rng.permutation(qubits)[:ones]]
    for _ in range(length):
        wires = tuple(rng.permutation(qubits).tolist())
        angle = rng.uniform(-4, 4)
        if parameters and rng.random() < 0.8:
            angle = Parameter(int(rng.integers(parameters)), rng.normal(), angle)
        gate = random_gate(str(rng.choice(kinds)), wires, angle, rng)
        controls = wires[len(gate.qubits) :][: rng.choice([0, 0, 1, 1, 2])]
        on = tuple(rng.integers(2, size=len(controls)).tolist())
        found.append(attrs.evolve(gate, controls=controls, on=on))
    return Circuit(qubits, found)


def random_vector(size, rng):
    return np.array([1, 1j]) @ rng.normal(size=(2, size))
