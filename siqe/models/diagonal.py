"""Diagonal Hamiltonians with a chosen density of states."""

import attrs
import numpy as np
import scipy.sparse

from siqe.errors import InputError, unknown
from siqe.formats import limits
from siqe.formats.matrices import matrix_operator
from siqe.formats.options import ReadOptions
from siqe.operators.pauli import Origin, PauliSum

_WIDTHS = {"gaussian": 0.1, "laplace": 1.0}


def diagonal(
    qubits: int = 7, density: str = "gaussian", seed: int = 0, width: float | None = None
) -> PauliSum:
    """2ⁿ random levels in (0, 1), about ½, in the order drawn.

    The density is exp(−(E − ½)²/2w²) or exp(−|E − ½|/w). The `width` w is 0.1 for `gaussian` and
    1 for `laplace` unless given, as in Chiew and Kwek.
    """
    density = density.lower()
    if density not in _WIDTHS:
        raise unknown("density", density, _WIDTHS)
    width = _WIDTHS[density] if width is None else width
    if qubits < 1 or seed < 0 or not 0 < width <= 100:
        raise InputError("qubits must be at least 1, seed at least 0, and width in (0, 100]")
    limits.check(qubits, limits.DIMENSION.bit_length() - 1, "qubits for a diagonal model")
    rng = np.random.default_rng(seed)
    draw = rng.normal if density == "gaussian" else rng.laplace
    levels: np.ndarray = np.empty(0)
    while len(levels) < 1 << qubits:
        drawn = draw(0.5, width, 1 << qubits)
        levels = np.append(levels, drawn[(drawn > 0) & (drawn < 1)])
    h = matrix_operator(scipy.sparse.diags_array(levels[: 1 << qubits]), ReadOptions(), "model")
    return attrs.evolve(h, origin=Origin())
