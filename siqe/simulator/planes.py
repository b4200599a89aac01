"""Every gate as real rotations and reflections of planes.

A complex vector is read as a real one twice as long: bit 0 of the index tells the real part from
the imaginary. A *plane* is a row (mask, value, x, z, reflects). It pairs each index i that has
i & mask == value with j = i ⊕ x, and at the angle φ it does

    aᵢ ← cos φ · aᵢ − σ f sin φ · aⱼ,    aⱼ ← σ sin φ · aᵢ + f cos φ · aⱼ,

where σ is the parity ±1 of i & z, and f is −1 if it reflects and else 1. `mask` holds the highest
bit of x. So one real kernel runs every circuit, and if no plane touches bit 0, that bit is dropped.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from functools import lru_cache
from math import atan2, pi

import attrs
import numpy as np

from siqe.circuits.ir import Gate, Matrix

MASK, VALUE, X, Z, REFLECTS = range(5)
#: A plane, then the factor and the constant of φ = factor · (the gate's angle) + constant.
_RECORD = struct.Struct("5q2d")
_Record = tuple[int, int, int, int, int, float, float]
_REFLECTIONS = {"z": 0.0, "h": pi / 4, "x": pi / 2, "y": pi / 2}


@attrs.frozen(eq=False)
class Planes:
    """`rows[k]` comes from gate `sources[k]`, and has φ = `factors[k]` · angle + `constants[k]`."""

    rows: np.ndarray
    sources: np.ndarray
    factors: np.ndarray
    constants: np.ndarray


def lower(gates: Sequence[Gate], qubits: int) -> Planes:
    """The planes of `gates`, on a complex vector of `qubits` qubits."""
    packed = [
        _packed(qubits, g.kind, g.qubits, g.letters, g.controls, g.on, g.matrix) for g in gates
    ]
    table = np.frombuffer(b"".join(packed), np.int64).reshape(-1, 7)
    counts = np.fromiter(map(len, packed), np.int64, len(packed)) // _RECORD.size
    factors, constants = table.view(float).T[5:]
    return Planes(table[:, :5].copy(), np.arange(len(packed)).repeat(counts), factors, constants)


def is_real(rows: np.ndarray) -> bool:
    """Whether the planes leave real and imaginary parts apart, and treat them alike."""
    return not np.bitwise_or.reduce(rows[:, :REFLECTS], axis=None) & 1


def real_form(rows: np.ndarray) -> np.ndarray:
    """The same planes without bit 0, for a real vector."""
    return rows >> np.array([1, 1, 1, 1, 0])


def settings(mask: int) -> list[int]:
    """Every number whose bits all lie in `mask`, in increasing order."""
    found = [0]
    while following := (found[-1] - mask) & mask:
        found.append(following)
    return found


@lru_cache(maxsize=1 << 14)
def _packed(
    width: int,
    kind: str,
    qubits: tuple[int, ...],
    letters: str,
    controls: tuple[int, ...],
    on: tuple[int, ...],
    matrix: Matrix | None,
) -> bytes:
    targets, guards = ([2 << (width - 1 - int(q)) for q in group] for group in (qubits, controls))
    held, wanted = sum(guards), sum(bit for bit, one in zip(guards, on, strict=True) if one)
    records = [_plane(kind, targets, letters)] if matrix is None else _factorise(matrix, targets)
    return b"".join(_RECORD.pack(m | held, v | wanted, *rest) for m, v, *rest in records)


def _plane(kind: str, targets: list[int], letters: str) -> _Record:
    def where(wanted: str) -> int:
        return sum(bit for bit, letter in zip(targets, letters, strict=True) if letter in wanted)

    every = sum(targets)
    if kind in _REFLECTIONS:
        imaginary = int(kind == "y")
        return every, 0, every | imaginary, imaginary, 1, 0.0, _REFLECTIONS[kind]
    if kind == "swap":
        return every, targets[0], every, 0, 1, 0.0, pi / 2
    if kind in ("s", "sdg"):
        return every | 1, every, 1, 0, 0, 0.0, pi / 2 if kind == "s" else -pi / 2
    if kind == "phase":
        return 1, 0, 1, 0, 0, 1.0, 0.0
    if kind == "excitation":
        return where("+-"), where("-"), where("+-"), where("Z"), 0, 0.5, 0.0
    x, z = where("XY"), where("YZ")
    if not x:
        return 1, 0, 1, z, 0, -0.5, 0.0
    # −iP takes |i⟩ to ±|j⟩ if P has an odd number of Ys, and else to ±i|j⟩.
    power = (letters.count("Y") - 1) % 4
    imaginary, pivot = power % 2, 1 << (x.bit_length() - 1)
    return pivot, 0, x | imaginary, z | imaginary, 0, 0.5 if power < 2 else -0.5, 0.0


def _factorise(matrix: Matrix, targets: list[int]) -> Iterator[_Record]:
    """The Givens rotations that reduce a unitary matrix to the identity, undone in reverse."""
    given = np.array(matrix, complex)
    rest = given.real.copy()
    if given.imag.any():
        rest = np.kron(given.real, np.eye(2)) + np.kron(given.imag, [[0, -1], [1, 0]])
        targets = [*targets, 1]
    places = [0]
    for bit in targets:
        places = [place | part for place in places for part in (0, bit)]
    steps = []
    for a, b in zip(*np.triu_indices(len(rest), 1), strict=True):
        if angle := atan2(rest[b, a], rest[a, a]):
            c, s = np.cos(angle), np.sin(angle)
            rest[[a, b]] = c * rest[a] + s * rest[b], c * rest[b] - s * rest[a]
            steps.append((a, b, 0, angle))
    if rest[-1, -1] < 0:
        steps.append((-2, -1, 1, 0.0))
    for a, b, reflects, angle in reversed(steps):
        yield places[-1], places[a], places[a] ^ places[b], 0, reflects, 0.0, angle
