"""Short names for the gates of the IR. `Gate` defines what each kind does."""

from collections.abc import Iterable

import numpy as np

from siqe.circuits.ir import Angle, Gate
from siqe.errors import InputError


def x(qubit: int) -> Gate:
    """Pauli X."""
    return Gate("x", (qubit,))


def y(qubit: int) -> Gate:
    """Pauli Y."""
    return Gate("y", (qubit,))


def z(qubit: int) -> Gate:
    """Pauli Z."""
    return Gate("z", (qubit,))


def h(qubit: int) -> Gate:
    """The Hadamard gate."""
    return Gate("h", (qubit,))


def s(qubit: int) -> Gate:
    """diag(1, i)."""
    return Gate("s", (qubit,))


def sdg(qubit: int) -> Gate:
    """diag(1, −i)."""
    return Gate("sdg", (qubit,))


def swap(a: int, b: int) -> Gate:
    """Exchange two qubits."""
    return Gate("swap", (a, b))


def cx(control: int, target: int) -> Gate:
    """Controlled X."""
    return Gate("x", (target,), controls=(control,))


def cz(a: int, b: int) -> Gate:
    """Controlled Z."""
    return Gate("z", (b,), controls=(a,))


def phase(angle: Angle) -> Gate:
    """The global phase e^{iθ}."""
    return Gate("phase", (), angle)


def rx(qubit: int, angle: Angle) -> Gate:
    """exp(−iθX/2)."""
    return Gate("rotation", (qubit,), angle, "X")


def ry(qubit: int, angle: Angle) -> Gate:
    """exp(−iθY/2)."""
    return Gate("rotation", (qubit,), angle, "Y")


def rz(qubit: int, angle: Angle) -> Gate:
    """exp(−iθZ/2)."""
    return Gate("rotation", (qubit,), angle, "Z")


def rotation(letters: str, angle: Angle, qubits: Iterable[int] | None = None) -> Gate:
    """exp(−iθP/2). `letters` is a dense label, or lies on `qubits`; it may hold I."""
    places = range(len(letters)) if qubits is None else qubits
    support = tuple(q for q, letter in zip(places, letters, strict=True) if letter != "I")
    if not support:
        return phase(angle * -0.5)
    return Gate("rotation", support, angle, letters.replace("I", ""))


def paulis(label: str) -> list[Gate]:
    """The gates of the Pauli string with a dense label."""
    return [Gate(letter.lower(), (q,)) for q, letter in enumerate(label) if letter != "I"]


def excitation(letters: str, qubits: Iterable[int], angle: Angle) -> Gate:
    """exp(θ(T − T†)/2), where T is a product of |1⟩⟨0| (+), |0⟩⟨1| (-) and Z."""
    return Gate("excitation", tuple(qubits), angle, letters)


def givens(a: int, b: int, angle: Angle) -> Gate:
    """|10⟩ → cos(θ/2)|10⟩ + sin(θ/2)|01⟩ on qubits (a, b). It leaves |00⟩ and |11⟩ alone."""
    return Gate("excitation", (a, b), angle, "-+")


def unitary(matrix: np.ndarray, qubits: Iterable[int]) -> Gate:
    """Any unitary matrix, with the first of `qubits` as the most significant bit."""
    array = np.asarray(matrix, complex)
    if array.ndim != 2 or not np.allclose(array.conj().T @ array, np.eye(array.shape[1])):
        raise InputError("a gate's matrix must be unitary")
    return Gate("unitary", tuple(qubits), matrix=tuple(map(tuple, array.tolist())))
