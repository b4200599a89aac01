"""Pauli twirling, which turns a two-qubit gate's coherent error into a random one.

Each gate G becomes P′ G P, with a random P and P′ = G P G†. The pairs of CX and CZ are Mitiq's.
Mitiq has none for other native gates, such as ECR and ZZ(θ): theirs are all the P that give a
Pauli P′.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import product

import numpy as np

from siqe.circuits import gates
from siqe.circuits.ir import Circuit, Gate
from siqe.errors import require
from siqe.measurement.reading import Reading, total
from siqe.simulator.statevector import simulate

VERSIONS = 8

_LABELS = ["".join(letters) for letters in product("IXYZ", repeat=2)]


def twirled(circuit: Circuit, rng: np.random.Generator) -> Circuit:
    """A random circuit with the same action. Paulis that meet between two gates are merged."""
    result: list[Gate] = []
    waiting: dict[int, int] = {}

    def flush(wires: Sequence[int]) -> None:
        result.extend(_pauli(code, q) for q in wires if (code := waiting.pop(q, 0)))

    for gate, draw in zip(circuit.gates, rng.integers(16, size=len(circuit)).tolist(), strict=True):
        wires = gate.wires
        if len(wires) == 2:
            pairs = _pairs(gate.with_angle(1.0) if gate.kind == "rotation" else gate)
            codes = pairs[draw % len(pairs)]
            waiting.update((q, waiting.get(q, 0) ^ c) for q, c in zip(wires, codes, strict=False))
        flush(wires)
        result.append(gate)
        if len(wires) == 2:
            waiting.update(zip(wires, codes[2:], strict=True))
    flush(list(waiting))
    return Circuit(circuit.qubits, result)


def averaged(readings: Sequence[Reading]) -> Reading:
    """The mean over a circuit's twirls. Their spread beyond shot noise enters its error."""
    if len(readings) == 1:
        return readings[0]
    mean = total(readings).scaled(1 / len(readings))
    between = np.var([reading.values for reading in readings], axis=0, ddof=1) / len(readings)
    return mean.widened(np.maximum(between - mean.scatter.diagonal(), 0))


@lru_cache(maxsize=1 << 10)
def _pauli(code: int, qubit: int) -> Gate:
    """The gate "IXYZ"[code]. Up to a phase, such gates multiply as their codes do under xor."""
    return Gate("ixyz"[code], (qubit,))


@lru_cache(maxsize=1 << 10)
def _pairs(gate: Gate) -> list[tuple[int, ...]]:
    """The codes of P on the gate's two wires, and then those of P′."""
    local = gate.moved({q: k for k, q in enumerate(gate.wires)})
    tables = require("mitiq.pt.pt", "mitigation")
    known = {gates.cx(0, 1): tables.CNOT_twirling_gates, gates.cz(0, 1): tables.CZ_twirling_gates}
    if local in known:
        return [tuple("IXYZ".index(str(pauli)) for pauli in row) for row in known[local]]
    matrix = _matrix([local])
    paulis = np.array([_matrix(gates.paulis(label)) for label in _LABELS])
    overlaps = np.abs(np.einsum("pij,qij->pq", matrix @ paulis @ matrix.conj().T, paulis.conj()))
    return [(*divmod(p, 4), *divmod(q, 4)) for p, q in np.argwhere(overlaps > 4 - 1e-12).tolist()]


def _matrix(sequence: Sequence[Gate]) -> np.ndarray:
    starts = (gates.paulis(label) for label in ("II", "IX", "XI", "XX"))
    return np.array([simulate(Circuit(2, [*start, *sequence])) for start in starts]).T
