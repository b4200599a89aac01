"""Post-selection on a symmetry, as the ratio ⟨χO⟩/⟨χ⟩, where χ is 1 on the allowed outcomes.

Both parts are plain means, so the other techniques can correct each before the division.
"""

from functools import lru_cache

import numpy as np

from siqe.measurement.reading import Reading
from siqe.measurement.request import Observables
from siqe.operators.sector import Sector

#: With a smaller fraction of the shots left, their mean is taken to say nothing.
_LEAST_KEPT = 0.02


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
