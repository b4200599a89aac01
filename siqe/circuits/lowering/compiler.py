"""Compile a circuit's shape once for a device, and bind its angles many times."""

from collections.abc import Sequence
from functools import lru_cache, partial
from math import isfinite, pi, remainder

import attrs

from siqe.circuits.ir import Circuit, Gate, Parameter, Values
from siqe.circuits.lowering.blocks import entanglers, gather
from siqe.circuits.lowering.decompose import decompose
from siqe.circuits.lowering.routing import Pair, Route, Router, follow
from siqe.circuits.lowering.template import Entangler, Schedule, schedule
from siqe.errors import InputError

#: pytket's passes take more than linear time, so longer circuits go without them.
_LONGEST_SIMPLIFIED = 3000
_CACHED = 2048


@attrs.frozen
class Compiled:
    """A circuit on device qubits that prepares the user's state, with qubit k at `readout[k]`."""

    qubits: int
    readout: tuple[int, ...]
    _schedule: Schedule
    _parameters: int = 0
    _constants: tuple[float, ...] = ()

    def bind(self, values: Values = ()) -> Circuit:
        """The circuit at θ = `values`, up to a global phase."""
        if len(values) < self._parameters:
            raise InputError(f"the circuit needs {self._parameters} angles, not {len(values)}")
        angles = [*map(float, values[: self._parameters]), *self._constants]
        if not all(map(isfinite, angles)):
            raise InputError("a circuit's angles must be finite numbers")
        return Circuit(self.qubits, self._schedule.gates(angles))


class Compiler:
    """Fits circuits to one device. Circuits that differ only in their angles share the work."""

    def __init__(
        self,
        entangler: Entangler,
        coupling: frozenset[Pair] | None = None,
        router: Router | None = None,
    ) -> None:
        self._entangler = entangler
        self._coupling = coupling
        self._route = lru_cache(_CACHED)(router or partial(_route, coupling or frozenset()))
        self._fitted = lru_cache(_CACHED)(self._fit)
        self.compile = lru_cache(_CACHED)(self._compile)

    def _compile(self, circuit: Circuit) -> Compiled:
        unswapped, places = _without_swaps(circuit)
        shape, constants = _lifted(decompose(unswapped).gates, circuit.parameters)
        fitted = self._fitted(Circuit(circuit.qubits, shape))
        readout = tuple(fitted.readout[place] for place in places)
        return attrs.evolve(
            fitted, readout=readout, parameters=circuit.parameters, constants=constants
        )

    def _fit(self, shape: Circuit) -> Compiled:
        count = partial(entanglers, tunable=self._entangler == "zz")
        versions: list[Sequence[Gate]] = [shape.gates]
        if len(shape) <= _LONGEST_SIMPLIFIED and len(gather(shape.gates)[1]) > 2:
            from siqe.circuits.lowering.tket import simplify

            simplified = simplify(shape.gates, shape.qubits)
            if count(simplified) < count(shape.gates):
                versions.append(simplified)
        if self._coupling is None:
            gates, readout = versions[-1], tuple(range(shape.qubits))
        else:
            routed = (
                follow(route, leading, blocks)
                for leading, blocks in map(gather, versions)
                for route in self._route(shape.qubits, tuple(block.pair for block in blocks))
            )
            gates, readout = min(routed, key=lambda candidate: count(candidate[0]))
        width = 1 + max([*readout, *(q for gate in gates for q in gate.wires)], default=-1)
        return Compiled(width, readout, schedule(gates, self._entangler, self._coupling))


def _route(coupling: frozenset[Pair], qubits: int, pairs: tuple[Pair, ...]) -> list[Route]:
    from siqe.circuits.lowering.tket import route

    return route(coupling, qubits, pairs)


def _without_swaps(circuit: Circuit) -> tuple[Circuit, list[int]]:
    """Swap the names of qubits, which is free. Qubit k ends as qubit `places[k]`."""
    places = list(range(circuit.qubits))
    gates, renamed = [], False
    for gate in circuit.gates:
        if gate.kind == "swap" and not gate.controls:
            a, b = gate.qubits
            places[a], places[b], renamed = places[b], places[a], True
        else:
            gates.append(gate.moved(places) if renamed else gate)
    return Circuit(circuit.qubits, gates) if renamed else circuit, places


def _lifted(gates: Sequence[Gate], first: int) -> tuple[list[Gate], tuple[float, ...]]:
    """Drop phases, and turn fixed angles into parameters numbered from `first`.

    Multiples of π/4 stay, since an optimiser can use them.
    """
    indices: dict[float, int] = {}
    lifted = []
    for gate in gates:
        angle = gate.angle
        if gate.kind == "phase":
            continue
        if isinstance(angle, Parameter) or (abs(angle) < 1e3 and _is_eighth_turn(angle)):
            lifted.append(gate)
        else:
            index = indices.setdefault(abs(angle), first + len(indices))
            lifted.append(gate.with_angle(Parameter(index, 1.0 if angle > 0 else -1.0)))
    return lifted, tuple(indices)


def _is_eighth_turn(angle: float) -> bool:
    return abs(remainder(angle, pi / 4)) < 1e-12
