"""A circuit that starts from |0…0⟩, reduced to the planes that cost time.

Leading X gates only choose the start. Z and CZ gates multiply to a diagonal (−1)^Q(i), with Q
quadratic in the bits of i. Moved back through a plane, it changes only that plane's signs, and on
the start it is one sign. So a layer of CZ gates, however dense, costs nothing.

Pauli rotations that flip the same qubits and share a parameter are added up. So XX + YY becomes one
plane, which keeps the particle number that neither keeps alone.
"""

from collections.abc import Iterable, Iterator
from functools import reduce
from itertools import groupby
from operator import attrgetter, or_
from typing import NamedTuple

import attrs
import numpy as np

from siqe.circuits.ir import Circuit, Parameter
from siqe.operators.pauli import CANCELLATION
from siqe.simulator.planes import MASK, REFLECTS, VALUE, X, Z, is_real, lower, real_form, settings


@attrs.frozen(eq=False)
class Fused:
    """`rows` applied to `sign` · |`start`⟩, with φ = `scales` · θ[`indices`] + `offsets`."""

    start: int
    sign: int
    rows: np.ndarray
    indices: np.ndarray
    scales: np.ndarray
    offsets: np.ndarray
    #: Whether the rows act on a real vector.
    real: bool
    #: Whether the state is that real vector times i for each one more than the start has.
    twisted: bool


class _Step(NamedTuple):
    """A plane, with φ = `scale` · θ[`parameter`] + `offset`."""

    mask: int
    value: int
    x: int
    z: int
    reflects: int
    parameter: int
    scale: float
    offset: float


class _Signs:
    """The product of some Z and CZ gates. Bits are those of a plane."""

    def __init__(self) -> None:
        self._linear = 0
        self._neighbours: dict[int, int] = {}

    def include(self, bit: int, control: int, on: int) -> None:
        """One more Z on `bit`, under a `control` bit unless that is 0."""
        if control:
            self._neighbours[bit] = self._neighbours.get(bit, 0) ^ control
            self._neighbours[control] = self._neighbours.get(control, 0) ^ bit
        if not (control and on):
            self._linear ^= bit

    def change(self, x: int) -> tuple[int, int]:
        """The mask z and the bit Q(x) with Q(i) + Q(i ⊕ x) = i · z + Q(x), modulo 2."""
        z, odd = 0, (x & self._linear).bit_count()
        while x:
            bit = x & -x
            x ^= bit
            neighbours = self._neighbours.get(bit, 0)
            z ^= neighbours
            odd += (x & neighbours).bit_count()
        return z, odd & 1


def fuse(circuit: Circuit) -> Fused:
    """The cheapest planes that give the circuit's state."""
    n, start, lead = circuit.qubits, 0, 0
    for gate in circuit.gates:
        if gate.kind != "x" or gate.controls:
            break
        start ^= 1 << (n - 1 - int(gate.qubits[0]))
        lead += 1
    gates = circuit.gates[lead:]
    planes = lower(gates, n)

    signs, steps = _Signs(), []
    columns = (a[::-1].tolist() for a in attrs.astuple(planes, recurse=False))
    for (mask, value, x, z, reflects), source, factor, constant in zip(*columns, strict=True):
        gate = gates[source]
        if gate.kind == "z" and mask.bit_count() <= 2:
            signs.include(x, mask ^ x, value)
            continue
        change, odd = signs.change(x)
        z ^= change
        # Bits that the plane fixes give a constant sign, and without them more planes are alike.
        sign = -1 if odd + (z & value).bit_count() & 1 else 1
        a = gate.angle if isinstance(gate.angle, Parameter) else Parameter(0, 0.0, gate.angle)
        scale, offset = sign * factor * a.scale, sign * (factor * a.offset + constant)
        steps.append(_Step(mask, value, x, z & ~mask, reflects, a.index, scale, offset))

    steps = list(_merged(reversed(steps)))
    words = np.array([step[:6] for step in steps], np.int64).reshape(-1, 6)
    scales, offsets = np.array([step[6:] for step in steps], float).reshape(-1, 2).T.copy()
    rows, indices = words[:, :5].copy(), words[:, 5].copy()
    twisted = _is_twisted(rows)
    real = twisted or is_real(rows)
    sign = -1 if signs.change(2 * start)[1] else 1
    rows = real_form(rows) if real else rows
    return Fused(start, sign, rows, indices, scales, offsets, real, twisted)


def _merged(steps: Iterable[_Step]) -> Iterator[_Step]:
    """Neighbours that turn the same pairs commute. Add up those that share a parameter."""
    for _, group in groupby(steps, attrgetter("mask", "value", "x", "reflects", "parameter")):
        run = list(group)
        if len(run) == 1 or run[0].reflects:
            yield from run
            continue
        alike: dict[int, list[_Step]] = {}
        for step in run:
            alike.setdefault(step.z & ~step.x, []).append(step)
        for parts in alike.values():
            yield from _summed(parts)


def _summed(parts: list[_Step]) -> list[_Step]:
    """One step for each setting of the bits on which the signs differ, unless it cancels."""
    first, differing = parts[0], reduce(or_, (part.z ^ parts[0].z for part in parts))
    if 1 << differing.bit_count() > 2 * len(parts):
        return parts
    summed = []
    for setting in settings(differing):
        signs = [1 - 2 * ((setting & part.z).bit_count() & 1) for part in parts]
        scale = _total([sign * part.scale for sign, part in zip(signs, parts, strict=True)])
        offset = _total([sign * part.offset for sign, part in zip(signs, parts, strict=True)])
        if scale or offset:
            mask, value, z = first.mask | differing, first.value | setting, first.z & ~differing
            summed.append(_Step(mask, value, first.x, z, 0, first.parameter, scale, offset))
    return summed


def _total(addends: list[float]) -> float:
    total = sum(addends)
    return 0.0 if abs(total) < CANCELLATION * sum(map(abs, addends)) else total


def _is_twisted(rows: np.ndarray) -> bool:
    """Whether every plane is an RX, but for signs and controls. Then RX(θ) = S RY(−θ) S† serves."""
    x = rows[:, X]
    imaginary = x & rows[:, Z] & ~rows[:, MASK] & ~rows[:, REFLECTS] & 1 == 1
    return len(rows) > 0 and bool(
        (imaginary & (np.bitwise_count(x) == 2) & (rows[:, VALUE] & x == 0)).all()
    )
