"""Remove one qubit for each string of Z that commutes with H."""

import numpy as np

from siqe.errors import InputError
from siqe.operators import bits
from siqe.operators.pauli import POWERS_OF_I, PauliSum


def taper(h: PauliSum, state: str) -> tuple[PauliSum, tuple[int, ...]]:
    """H among the basis states that share every conserved parity with `state`.

    Those states are `state` plus the span of the terms' X masks. The pivots of that span are free,
    and fix the other qubits. So the result acts on the pivot qubits, which are returned too, and
    its basis states are the original ones with the other bits left out.
    """
    if len(state) != h.qubits or state.strip("01"):
        raise InputError(f"--taper-state {state}: give a 0 or 1 for each of {h.qubits} qubits")
    masks = bits.unpack(h.x[bits.unique_rows(h.x)[0]], h.qubits)
    span: np.ndarray = np.zeros((0, h.qubits), bool)
    kept = []
    for qubit in range(h.qubits):
        if masks[:, qubit].any():
            pivot = masks[masks[:, qubit].argmax()].copy()
            masks[masks[:, qubit]] ^= pivot
            span[span[:, qubit]] ^= pivot
            span = np.vstack([span, pivot])
            kept.append(qubit)
    if not kept:
        raise InputError("--taper leaves no qubit: this Hamiltonian is diagonal")
    offset = np.array([bit == "1" for bit in state])
    offset ^= np.bitwise_xor.reduce(span[offset[kept]], axis=0)
    x = h.x_bits[:, kept]
    z = np.column_stack([bits.ones(h.z & row) & 1 for row in bits.pack(span)]).astype(bool)
    power = bits.ones(h.x & h.z) - (x & z).sum(axis=1)
    power += 2 * bits.ones(h.z & bits.pack(offset[None]))
    return PauliSum.from_bits(x, z, h.coefficients * POWERS_OF_I[power % 4]), tuple(kept)
