"""Readout correction, for errors that are independent between qubits.

Each batch measures all zeros and all ones, which gives each qubit's confusion matrix M. A shot b
then counts as Σₐ O(a) M⁻¹[a, b], whose mean is unbiased. Mitiq gives M⁻¹; its own correction
resamples the shots, which would add noise, and so is not used.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from siqe.backends.protocol import Counts, Executable, Task
from siqe.circuits import gates
from siqe.circuits.ir import Circuit
from siqe.errors import require
from siqe.measurement.reading import Reading
from siqe.measurement.request import Observables, outcomes

#: A measured rate of error is cut off here, because M has no inverse at one half.
_WORST_RATE = 0.4
#: The derivatives of M by the rate of 0 → 1, and by that of 1 → 0.
_SLOPES = np.array([[[-1, 0], [1, 0]], [[0, 1], [0, -1]]], float)


def halves(shots: int) -> list[int]:
    """The shots of the two calibration circuits, if there are any."""
    return [shots // 2, shots - shots // 2] if shots else []


def calibration_tasks(executables: Sequence[Executable], shots: Sequence[int]) -> list[Task]:
    """Two circuits for each set of measured qubits, with the `shots` of those that read it."""
    width = {tuple(sorted(e.readout)): e.circuit.qubits for e in executables}
    pooled = dict.fromkeys(_layouts(e.readout for e in executables), 0)
    for executable, count in zip(executables, shots, strict=True):
        pooled[tuple(sorted(executable.readout))] += count
    return [
        Task(Executable(Circuit(width[layout], map(gates.x, flipped)), layout), half)
        for layout, count in pooled.items()
        for flipped, half in zip(((), layout), halves(count), strict=True)
    ]


@attrs.frozen(eq=False)
class Calibration:
    """M⁻¹ for each of the device's `qubits`, and the standard errors of its two rates."""

    qubits: list[int]
    inverses: np.ndarray
    errors: np.ndarray

    @classmethod
    def of(cls, readouts: Sequence[Sequence[int]], counts: Sequence[Counts]) -> Calibration:
        """From the counts of `calibration_tasks`, for executables with these readouts."""
        qubits = sorted({q for readout in readouts for q in readout})
        flips, trials = np.zeros((2, len(qubits), 2))
        for k, layout in enumerate(_layouts(readouts)):
            rows = np.searchsorted(qubits, layout)
            for prepared in (0, 1):
                seen, repeats = outcomes(counts[2 * k + prepared])
                flips[rows, prepared] += repeats @ (seen != prepared)
                trials[rows, prepared] += repeats.sum()
        invert = require("mitiq.rem", "mitigation").generate_inverse_confusion_matrix
        inverses = [invert(1, *rates) for rates in np.minimum(flips / trials, _WORST_RATE)]
        smoothed = (flips + 0.5) / (trials + 1)
        return cls(qubits, np.array(inverses), np.sqrt(smoothed * (1 - smoothed) / trials))

    def corrected(
        self, counts: Sequence[Counts], observables: Observables, readout: Sequence[int]
    ) -> list[Reading]:
        """A reading from each of `counts`, with its response to the calibration's own error."""
        rows = np.searchsorted(self.qubits, readout)
        table = observables.table()
        for axis, inverse in enumerate(self.inverses[rows]):
            table = (inverse.T @ table.reshape(1 << axis, 2, -1)).reshape(table.shape)
        places = 1 << np.arange(len(rows))[::-1]
        # d(M⁻¹) = −M⁻¹ dM M⁻¹, and the table already holds the first M⁻¹.
        responses = -(_SLOPES @ self.inverses[rows, None]) * self.errors[rows, :, None, None]
        readings = []
        for own in counts:
            seen, repeats = outcomes(own)
            states = seen @ places
            shared = np.zeros((table.shape[1], len(self.qubits), 2))
            for row, place, column, response in zip(rows, places, seen.T, responses, strict=True):
                either = table[[states & ~place, states | place]]
                weights = response[:, :, column.astype(int)] * (repeats / repeats.sum())
                shared[:, row] = np.einsum("rbs,bsk->kr", weights, either)
            reading = Reading.of_samples(table[states], repeats, observables)
            readings.append(attrs.evolve(reading, shared={self: shared.reshape(len(shared), -1)}))
        return readings


def _layouts(readouts: Iterable[Sequence[int]]) -> list[tuple[int, ...]]:
    return sorted({tuple(sorted(readout)) for readout in readouts})
