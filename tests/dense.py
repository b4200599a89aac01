"""Plain dense linear algebra, as the independent reference of the tests."""

from functools import reduce

import numpy as np
from scipy.linalg import expm

from siqe.operators.pauli import PauliSum

LETTERS = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
    "+": np.array([[0, 0], [1, 0]]),
    "-": np.array([[0, 1], [0, 0]]),
}
FIXED = {
    "x": LETTERS["X"],
    "y": LETTERS["Y"],
    "z": LETTERS["Z"],
    "h": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "s": np.diag([1, 1j]),
    "sdg": np.diag([1, -1j]),
    "swap": np.eye(4)[[0, 2, 1, 3]],
}


def kron(letters):
    return reduce(np.kron, (LETTERS[letter] for letter in letters), np.eye(1))


def matrix_of(h):
    """A Pauli sum's matrix, by Kronecker products."""
    return sum((c * kron(label) for label, c in h), np.zeros((2**h.qubits,) * 2))


def gate_matrix(gate):
    """A bound gate's matrix on its wires, controls first."""
    if gate.kind == "rotation":
        core = expm(-0.5j * gate.angle * kron(gate.letters))
    elif gate.kind == "excitation":
        core = expm(0.5 * gate.angle * (kron(gate.letters) - kron(gate.letters).T))
    elif gate.kind == "phase":
        core = np.exp(1j * gate.angle) * np.eye(1)
    else:
        core = np.array(gate.matrix) if gate.kind == "unitary" else FIXED[gate.kind]
    full = np.eye(2 ** len(gate.wires), dtype=complex)
    start = len(core) * int("0" + "".join(map(str, gate.on)), 2)
    full[start : start + len(core), start : start + len(core)] = core
    return full


def apply(circuit, columns):
    n = circuit.qubits
    tensor = np.asarray(columns, complex).reshape((2,) * n + (-1,))
    for gate in circuit.gates:
        front = range(len(gate.wires))
        moved = np.moveaxis(tensor, gate.wires, front)
        moved = (gate_matrix(gate) @ moved.reshape(2 ** len(front), -1)).reshape(moved.shape)
        tensor = np.moveaxis(moved, front, gate.wires)
    return tensor.reshape(np.shape(columns))


def unitary_of(circuit):
    return apply(circuit, np.eye(2**circuit.qubits))


def state_of(circuit):
    return apply(circuit, np.eye(1, 2**circuit.qubits)[0])


def random_operator(qubits, terms, rng, real=False):
    """A Hermitian Pauli sum. With `real`, its matrix is real."""
    labels = ["".join(rng.choice(list("IXYZ"), qubits)) for _ in range(terms)]
    if real:
        labels = [p.replace("Y", "X", p.count("Y") % 2) for p in labels]
    return PauliSum.from_labels(zip(labels, rng.normal(size=terms), strict=True))
