"""Measured values with their covariance, and the linear algebra that carries it along."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import attrs
import numpy as np
from scipy.linalg import block_diag

from siqe.measurement.request import Observables

#: An error bar allows for this many shots of random bits beside those that were seen. With it,
#: the 95% interval of an outcome that never came up reaches to 3 expected shots.
UNSEEN_SHOTS = 5.0


@attrs.frozen(eq=False)
class Reading:
    """K estimates. Their covariance is `scatter` + `unseen` + Σ L Lᵀ over the L in `shared`.

    `scatter` is the sample covariance of the mean. It is 0 whenever all shots happen to agree, so
    `unseen`, of order 1/shots², allows for outcomes too rare to have come up. Each L in `shared`
    is the response to errors of unit variance that other readings feel too, as a calibration's.
    """

    values: np.ndarray
    scatter: np.ndarray
    unseen: np.ndarray
    shared: Mapping[object, np.ndarray] = attrs.Factory(dict)
    unmitigated: Reading | None = None

    @classmethod
    def exact(cls, values: np.ndarray) -> Reading:
        """Values without an error."""
        nothing = np.zeros((len(values), len(values)))
        return cls(values, nothing, nothing)

    @classmethod
    def of_samples(
        cls, samples: np.ndarray, repeats: np.ndarray, observables: Observables
    ) -> Reading:
        """The mean of `samples`, of shape (outcomes, K), where row i came up `repeats[i]` times."""
        shots = repeats.sum()
        mean = repeats @ samples / shots
        centred = samples - mean
        centre, spread = observables.uniform
        unseen = spread + (centre - mean)[:, None] * (centre - mean)
        scatter = centred.T * repeats @ centred / (shots * (shots - 1)) if shots > 1 else spread
        return cls(mean, scatter, unseen * (UNSEEN_SHOTS / (shots + UNSEEN_SHOTS) ** 2))

    @property
    def raw(self) -> Reading:
        """The same quantities before mitigation."""
        return self.unmitigated or self

    @property
    def covariance(self) -> np.ndarray:
        """The covariance of `values`, of shape (K, K)."""
        return sum((part @ part.T for part in self.shared.values()), self.scatter + self.unseen)

    @property
    def errors(self) -> np.ndarray:
        """The standard error of each value."""
        return np.sqrt(np.maximum(self.covariance.diagonal(), 0))

    def mapped(self, matrix: np.ndarray, offset: np.ndarray | float = 0.0) -> Reading:
        """The reading of `matrix` @ values + `offset`."""
        linear = np.atleast_2d(matrix)
        return self.transformed(lambda values: (linear @ values + offset, linear))

    def transformed(
        self, function: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
    ) -> Reading:
        """The reading of a function, which gives its value and its Jacobian, to first order."""
        values, jacobian = function(self.values)
        return Reading(
            values,
            jacobian @ self.scatter @ jacobian.T,
            jacobian @ self.unseen @ jacobian.T,
            {source: jacobian @ part for source, part in self.shared.items()},
            self.unmitigated and self.unmitigated.transformed(function),
        )

    def scaled(self, factors: np.ndarray | float) -> Reading:
        """The reading with each value multiplied by its factor."""
        return self.mapped(np.eye(len(self.values)) * factors)

    def widened(self, variances: np.ndarray) -> Reading:
        """The reading with an independent error added to each value."""
        return attrs.evolve(self, scatter=self.scatter + np.diag(variances))


def total(readings: Sequence[Reading]) -> Reading:
    """The sum of readings from different shots.

    Rare outcomes of many circuits average out and show in `scatter`, so each value keeps only the
    largest of the allowances for them.
    """
    if len(readings) == 1:
        return readings[0]
    allowances = np.array([reading.unseen for reading in readings])
    sizes = allowances.diagonal(axis1=1, axis2=2)
    shrink = np.sqrt(np.abs(sizes.max(axis=0)) / np.maximum(sizes.sum(axis=0), 1e-300))
    shared: dict[object, np.ndarray] = {}
    for reading in readings:
        for source, part in reading.shared.items():
            shared[source] = shared.get(source, 0) + part
    return Reading(
        np.sum([reading.values for reading in readings], axis=0),
        np.sum([reading.scatter for reading in readings], axis=0),
        shrink[:, None] * allowances.sum(axis=0) * shrink,
        shared,
        _raw(total, readings),
    )


def joined(readings: Sequence[Reading]) -> Reading:
    """Readings from different shots as one, with their values end to end."""
    widths = {key: part.shape[1] for reading in readings for key, part in reading.shared.items()}
    return Reading(
        np.concatenate([reading.values for reading in readings]),
        block_diag(*(reading.scatter for reading in readings)),
        block_diag(*(reading.unseen for reading in readings)),
        {
            source: np.vstack(
                [r.shared.get(source, np.zeros((len(r.values), width))) for r in readings]
            )
            for source, width in widths.items()
        },
        _raw(joined, readings),
    )


def _raw(
    combine: Callable[[Sequence[Reading]], Reading], readings: Sequence[Reading]
) -> Reading | None:
    if any(reading.unmitigated for reading in readings):
        return combine([reading.raw for reading in readings])
    return None
