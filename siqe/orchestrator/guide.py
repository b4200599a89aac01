"""What earlier runs tell a new one."""

import attrs
import numpy as np

from siqe.orchestrator.result import Result


@attrs.frozen(kw_only=True, eq=False)
class Guide:
    """Steers a search, and has no part in its certificate.

    The search begins from the circuit and angles of `warm`, and afresh if that fails. It stays
    orthogonal to the states `avoid`, which picks a new member of a degenerate level. With `sharp`
    it goes on until the energy is within a thousandth of the gap from its level, if it can.
    """

    warm: Result | None = None
    avoid: tuple[Result, ...] = ()
    sharp: bool = False

    def avoided(self, basis: np.ndarray) -> np.ndarray:
        """Orthonormal rows that span the states to avoid, as far as they lie on `basis`."""
        parts = np.reshape([result.state()[basis] for result in self.avoid], (-1, len(basis)))
        _, sizes, rows = np.linalg.svd(parts if parts.imag.any() else parts.real, False)
        return rows[sizes > 0.5]


UNGUIDED = Guide()
