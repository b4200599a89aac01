"""Post-selection on a symmetry, as the ratio ⟨χO⟩/⟨χ⟩, where χ is 1 on the allowed outcomes.

Both parts are plain means, so the other techniques can correct each before the division.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from siqe.circuits.ir import Circuit
from siqe.errors import InputError
from siqe.measurement.reading import Reading
from siqe.measurement.request import Observables
from siqe.operators import bits
from siqe.operators.pauli import PauliSum
from siqe.operators.sector import Sector
from siqe.operators.symmetry import find_symmetries, parse_sector
from siqe.simulator.statevector import simulate

#: With a smaller fraction of the shots left, their mean is taken to say nothing.
_LEAST_KEPT = 0.02
_WIDEST_SIMULATED = 24


def sector_of(circuit: Circuit, operators: Sequence[PauliSum], text: str | None) -> Sector:
    """The sector that `text` names, checked against the ideal state, or else found from it.

    The groups of qubits that are tried are the whole register and those the operators conserve.
    """
    n, symmetries = circuit.qubits, [find_symmetries(h) for h in operators]
    named = parse_sector(text, operators[0], symmetries[0]) if text else None
    if n > _WIDEST_SIMULATED:
        if not named:
            raise InputError("to post-select so wide a circuit, give its sector: 'particles=N'")
        return named
    states = np.flatnonzero(np.abs(simulate(circuit)) > 1e-6 / 2 ** (n / 2))
    if named:
        if not named.contains(states).all():
            raise InputError(f"the circuit's state is not inside the sector {text}")
        return named
    counts, parities = [], []
    for group in sorted({tuple(range(n))}.union(*(s.numbers + s.parities for s in symmetries))):
        ones = np.unique(np.bitwise_count(states & bits.mask(group, n))).tolist()
        if len(ones) == 1:
            counts.append((group, ones[0]))
        elif len({count % 2 for count in ones}) == 1:
            parities.append((group, ones[0] % 2))
    if not counts and not parities:
        raise InputError(
            "mitigation by symmetry needs a state of fixed particle number or parity, "
            "and this circuit's has neither"
        )
    return Sector(n, tuple(counts), tuple(parities))


@lru_cache(maxsize=1 << 10)
def masked(observables: Observables, sector: Sector) -> Observables:
    """χO for each observable, and last χ. The sector lies on the first qubits."""

    def function(outcomes: np.ndarray) -> np.ndarray:
        allowed = sector.contains(
            outcomes[:, : sector.qubits] @ (1 << np.arange(sector.qubits)[::-1])
        )
        return np.column_stack([observables.function(outcomes), allowed]) * allowed[:, None]

    return Observables(observables.qubits, function)


def selected(reading: Reading, raw: Reading, observables: Observables) -> Reading:
    """The ratios, from a reading of `masked`. If no shots are left: `raw`, with a wide error."""
    if reading.values[-1] < _LEAST_KEPT:
        return raw.widened(observables.uniform[1].diagonal())
    return reading.transformed(_ratios)


def _ratios(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    ratios = values[:-1] / values[-1]
    return ratios, np.column_stack([np.eye(len(ratios)), -ratios]) / values[-1]
