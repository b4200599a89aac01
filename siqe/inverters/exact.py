"""A factorisation that stands for an ideal quantum linear solver."""

from typing import Any

import numpy as np

from siqe.inverters.protocol import Solution, System
from siqe.spectrum.factorisation import factorise_near


class Exact:
    """x = A⁻¹b to rounding error, after one factorisation."""

    def __init__(self, system: System) -> None:
        target = system.target
        self._factors = factorise_near(system.matrix, target.shift, 1e-4 * target.gap)
        self._solves = 0

    def solve(self, b: np.ndarray) -> Solution:
        """Invert one vector."""
        return Solution.of(self.solve_columns(b))

    def solve_columns(self, b: np.ndarray) -> np.ndarray:
        """A⁻¹b for all columns at once, which is much quicker than one at a time."""
        self._solves += b.size // len(b)
        return self._factors.solve(b)

    def details(self) -> dict[str, Any]:
        """The number of solves so far."""
        return {"solves": self._solves}
