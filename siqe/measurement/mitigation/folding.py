"""Noise scaling and dynamical decoupling: the gates that Mitiq adds to a compiled circuit.

Mitiq sees only an outline, of opaque gates on the real ones' qubits. So no gate is translated, each
added gate is the device's own, and the answer serves every binding of a shape.
"""

from functools import cache, lru_cache
from typing import Any

import numpy as np

from siqe.circuits import gates
from siqe.circuits.ir import Circuit, Gate
from siqe.errors import require

SCALES = (1, 3, 5)
#: An idle window is decoupled if it is at least this many layers of gates long.
SHORTEST_WINDOW = 4

Outline = tuple[tuple[int, ...], ...]


def folded(circuit: Circuit, scale: int) -> Circuit:
    """The circuit with each gate G replaced by G (G† G)ᵏ, for an odd `scale` = 2k + 1.

    Turns about Z are left alone: devices do them in software, without error.
    """
    virtual = frozenset(k for k, gate in enumerate(circuit.gates) if _is_virtual(gate))
    inverses = [gate if k in virtual else gate.inverse() for k, gate in enumerate(circuit.gates)]
    order = _folding(tuple(gate.wires for gate in circuit.gates), virtual, scale)
    return Circuit(circuit.qubits, ((inverses if back else circuit.gates)[k] for k, back in order))


def decoupled(circuit: Circuit) -> Circuit:
    """The circuit with two X gates in each long idle window of a qubit that is in use."""
    steps = _decoupling(tuple(gate.wires for gate in circuit.gates))
    return Circuit(circuit.qubits, (circuit.gates[s] if isinstance(s, int) else s for s in steps))


def extrapolation_weights() -> np.ndarray:
    """Richardson's value at zero noise is Σ wₖ · (the value at `SCALES[k]`)."""
    factory = require("mitiq.zne.inference", "mitigation").RichardsonFactory
    return np.round([factory.extrapolate(SCALES, unit) for unit in np.eye(len(SCALES))], 12)


def _is_virtual(gate: Gate) -> bool:
    turns_about_z = gate.kind in ("z", "s", "sdg", "phase") or gate.letters == "Z"
    return turns_about_z and len(gate.wires) < 2


@lru_cache(maxsize=1 << 12)
def _folding(outline: Outline, virtual: frozenset[int], scale: int) -> list[tuple[int, bool]]:
    """The place of each gate of the folded circuit in the original, and whether it is inverted."""
    sketch = _sketch(outline)
    exclude = frozenset(op.gate for op in sketch.all_operations() if op.gate.place in virtual)
    result = require("mitiq.zne.scaling", "mitigation").fold_all(sketch, scale, exclude=exclude)
    return [(op.gate.place, op.gate.inverted) for op in result.all_operations()]


@lru_cache(maxsize=1 << 12)
def _decoupling(outline: Outline) -> list[int | Gate]:
    """The decoupled circuit: places in the original, and the pulses between them."""
    if not any(outline):
        return []
    cirq, ddd = require("cirq", "mitigation"), require("mitiq.ddd", "mitigation")

    def rule(window: int) -> Any:
        return ddd.rules.xx(window) if window >= SHORTEST_WINDOW else cirq.Circuit()

    steps: list[int | Gate] = []
    started: set[int] = set()
    for op in ddd.insert_ddd_sequences(_sketch(outline), rule).all_operations():
        if isinstance(op.gate, _opaque()):
            steps.append(op.gate.place)
            started.update(outline[op.gate.place])
        elif op.gate == cirq.X and op.qubits[0].x in started:
            steps.append(gates.x(op.qubits[0].x))
    return steps


def _sketch(outline: Outline) -> Any:
    """A Cirq circuit of opaque gates. It leaves out global phases, which no count shows."""
    cirq = require("cirq", "mitigation")
    return cirq.Circuit(
        _opaque()(place, len(wires), False).on(*map(cirq.LineQubit, wires))
        for place, wires in enumerate(outline)
        if wires
    )


@cache
def _opaque() -> Any:
    """The class of those gates, which cannot be defined until Cirq is known to be there."""
    cirq = require("cirq", "mitigation")

    class Opaque(cirq.Gate):  # type: ignore[name-defined]
        def __init__(self, place: int, width: int, inverted: bool) -> None:
            self.place, self.width, self.inverted = place, width, inverted

        def _num_qubits_(self) -> int:
            return self.width

        def _has_unitary_(self) -> bool:
            return True

        def __pow__(self, power: int) -> Any:
            return Opaque(self.place, self.width, self.inverted ^ (power == -1))

        def __deepcopy__(self, _: object) -> Any:
            return self

    return Opaque
