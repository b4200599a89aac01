"""The Dirac equation on a line, with a square well. Units have ħ = c = 1."""

import math

import numpy as np
import scipy.sparse
from scipy.optimize import brentq

from siqe.errors import InputError, unknown
from siqe.formats.matrices import matrix_operator
from siqe.formats.options import ReadOptions
from siqe.operators.pauli import PauliSum

SCHEMES = ("staggered", "wilson", "naive")
_MOST_SITES = 1 << 14


def dirac(
    sites: int = 32,
    mass: float = 1.0,
    depth: float = 0.8,
    width: float = 2.0,
    length: float = 16.0,
    scheme: str = "staggered",
) -> PauliSum:
    """H = σʸp + mσᶻ + V(x) in a box of `length`, with V = −`depth` over the middle `width`.

    The first qubits count the site in binary, and the last is the spinor's component. A central
    difference for p (`naive`) gives every level a false twin of momentum near π/a. `staggered` puts
    the lower component half a step after the upper one, which leaves no twin and errs by O(a²).
    `wilson` gives the twins an extra mass 2/a, and errs by O(a).
    """
    _check_well(mass, depth, width)
    if scheme not in SCHEMES:
        raise unknown("scheme", scheme, SCHEMES)
    if not 2 <= sites <= _MOST_SITES or sites & (sites - 1):
        raise InputError(f"sites={sites}: give a power of two, from 2 to {_MOST_SITES}")
    if not width < length < math.inf:
        raise InputError(f"length={length:g}: the box must be finite and wider than the well")
    a = length / sites
    one, ahead = scipy.sparse.eye_array(sites), scipy.sparse.eye_array(sites, k=1)
    stagger = a / 4 if scheme == "staggered" else 0.0
    derivative = (ahead - one) / a if stagger else (ahead - ahead.T) / (2 * a)
    masses = mass * one + (scheme == "wilson") * (2 * one - ahead - ahead.T) / (2 * a)

    def potential(offset: float) -> scipy.sparse.dia_array:
        """The mean of V over each cell, so that the well's edge may lie inside one."""
        edges = np.clip(a * np.arange(sites + 1) - length / 2 + offset, -width / 2, width / 2)
        return scipy.sparse.diags_array(-depth * np.diff(edges) / a)

    upper, lower = potential(-stagger) + masses, potential(stagger) - masses
    matrix = scipy.sparse.block_array([[upper, derivative.T], [derivative, lower]], format="csr")
    by_site = np.arange(2 * sites).reshape(2, sites).T.ravel()
    levels = ", ".join(f"{energy:.9g}" for energy in bound_levels(mass, depth, width)[:8])
    notes = (
        f"{scheme} lattice of step {a:g}; the last qubit is the spinor's component",
        f"bound levels on the infinite, continuous line: {levels or 'none'}",
    )
    return matrix_operator(matrix[by_site][:, by_site], ReadOptions(), "model", notes)


def bound_levels(mass: float = 1.0, depth: float = 0.8, width: float = 2.0) -> list[float]:
    """The well's levels between −m and m on the infinite, continuous line, in rising order.

    With k² = (E + V₀)² − m² inside, matching the spinor at the edges gives
    k·width/2 − arctan √[(m − E)(E + V₀ + m) / ((m + E)(E + V₀ − m))] = nπ/2 for a whole n ≥ 0.
    """
    _check_well(mass, depth, width)

    def phase(energy: float, order: int = 0) -> float:
        above, below = energy + depth + mass, max(0.0, energy + depth - mass)
        edge = math.atan2(math.sqrt((mass - energy) * above), math.sqrt((mass + energy) * below))
        return math.sqrt(above * below) * width / 2 - edge - order * math.pi / 2

    lowest = max(-mass, mass - depth)
    first, last = (phase(energy) / (math.pi / 2) for energy in (lowest, mass))
    orders = range(max(0, math.floor(first) + 1), math.ceil(last))
    return [brentq(phase, lowest, mass, args=(n,), xtol=1e-14 * mass) for n in orders]


def _check_well(mass: float, depth: float, width: float) -> None:
    if not (0 < mass < math.inf and 0 <= depth < math.inf and 0 < width < math.inf):
        raise InputError(
            f"mass={mass:g}, depth={depth:g}, width={width:g}: "
            "the mass and width must be positive, and the depth not negative"
        )
    if (mass + depth) * width > _MOST_SITES:
        raise InputError("no lattice resolves so wide a well: lower its width, depth or mass")
