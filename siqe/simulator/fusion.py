"""A circuit that starts from |0…0⟩, reduced to the planes that cost time.

Leading X gates only choose the start. Z and CZ gates multiply to a diagonal (−1)^Q(i), with Q
quadratic in the bits of i. Moved back through a plane, it changes only that plane's signs, and on
the start it is one sign. So a layer of CZ gates, however dense, costs nothing.
"""

import attrs
import numpy as np

from siqe.circuits.ir import Circuit, Gate, Parameter
from siqe.simulator.planes import MASK, REFLECTS, VALUE, X, Z, is_real, lower, real_form


@attrs.frozen(eq=False)
class Fused:
    """`rows` applied to `sign` · |`start`⟩, with φ = `scales` · θ[`indices`] + `offsets`."""

    start: int
    sign: float
    rows: np.ndarray
    indices: np.ndarray
    scales: np.ndarray
    offsets: np.ndarray
    #: Whether the rows act on a real vector.
    real: bool
    #: Whether the state is that real vector times i for each one more than the start has.
    twisted: bool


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

    signs, kept, masks, odds = _Signs(), [], [], []
    listed = zip(planes.rows.tolist(), planes.sources.tolist(), strict=True)
    for k, ((mask, value, x, z, _), source) in reversed(list(enumerate(listed))):
        if gates[source].kind == "z" and mask.bit_count() <= 2:
            signs.include(x, mask ^ x, value)
            continue
        change, odd = signs.change(x)
        z ^= change
        # Bits that the plane fixes give a constant sign, and without them more planes are alike.
        kept.append(k)
        masks.append(z & ~mask)
        odds.append(odd + (z & value).bit_count())

    order = np.array(kept[::-1], np.int64)
    rows = planes.rows[order]
    rows[:, Z] = masks[::-1]
    direction = 1 - 2 * (np.array(odds[::-1], np.int64) & 1)
    angles = [_angle(gates[source]) for source in planes.sources[order].tolist()]
    indices, scales, offsets = np.array(angles, float).reshape(-1, 3).T
    factors = direction * planes.factors[order]
    offsets = factors * offsets + direction * planes.constants[order]
    twisted = _is_twisted(rows)
    real = twisted or is_real(rows)
    return Fused(
        start,
        -1.0 if signs.change(2 * start)[1] else 1.0,
        real_form(rows) if real else rows,
        indices.astype(np.int64),
        factors * scales,
        offsets,
        real,
        twisted,
    )


def _angle(gate: Gate) -> tuple[int, float, float]:
    a = gate.angle
    return (a.index, a.scale, a.offset) if isinstance(a, Parameter) else (0, 0.0, a)


def _is_twisted(rows: np.ndarray) -> bool:
    """Whether every plane is an RX, but for signs and controls. Then RX(θ) = S RY(−θ) S† serves."""
    x = rows[:, X]
    imaginary = x & rows[:, Z] & ~rows[:, MASK] & ~rows[:, REFLECTS] & 1 == 1
    return len(rows) > 0 and bool(
        (imaginary & (np.bitwise_count(x) == 2) & (rows[:, VALUE] & x == 0)).all()
    )
