"""Spin chains."""

import numpy as np

from siqe.errors import InputError
from siqe.formats import limits
from siqe.operators.pauli import PauliSum


def heisenberg(
    sites: int = 8,
    disorder: float = 0.0,
    seed: int = 0,
    periodic: bool = False,
    coupling: float = 1.0,
    anisotropy: float = 1.0,
) -> PauliSum:
    """H = J Σ (SˣSˣ + SʸSʸ + Δ SᶻSᶻ) + Σ hᵢ Sᶻᵢ over neighbours, with S = σ/2.

    J is `coupling` and Δ `anisotropy`. The fields are `default_rng(seed).uniform(-W, W, sites)`,
    with W the `disorder`.
    """
    weights = {"XX": coupling / 4, "YY": coupling / 4, "ZZ": anisotropy * coupling / 4}
    terms = [(p, bond, c) for bond in _bonds(sites, periodic) for p, c in weights.items()]
    terms += [("Z", (i,), h / 2) for i, h in enumerate(_fields(sites, disorder, seed))]
    return PauliSum.from_factors(sites, terms)


def ising(
    sites: int = 8,
    field: float = 1.0,
    longitudinal: float = 0.0,
    disorder: float = 0.0,
    seed: int = 0,
    periodic: bool = False,
    coupling: float = 1.0,
) -> PauliSum:
    """H = −J Σ ZZ − g Σ X − Σ (h + hᵢ) Zᵢ over neighbours, in Pauli matrices.

    J is `coupling`, g the transverse `field` and h `longitudinal`. The random hᵢ are drawn as in
    `heisenberg`.
    """
    terms = [("ZZ", bond, -coupling) for bond in _bonds(sites, periodic)]
    for i, h in enumerate(_fields(sites, disorder, seed)):
        terms += [("X", (i,), -field), ("Z", (i,), -longitudinal - h)]
    return PauliSum.from_factors(sites, terms)


def _bonds(sites: int, periodic: bool) -> list[tuple[int, ...]]:
    """Neighbouring pairs. A ring of two sites has one bond, as the open chain does."""
    if sites < 1:
        raise InputError(f"sites={sites}: a chain needs at least one site")
    limits.check(sites, limits.QUBITS, "sites")
    return [(i, (i + 1) % sites) for i in range(sites if periodic and sites > 2 else sites - 1)]


def _fields(sites: int, disorder: float, seed: int) -> np.ndarray:
    if not 0 <= disorder < 1e150 or seed < 0:
        raise InputError(
            f"disorder={disorder:g}, seed={seed}: each must be finite and not negative"
        )
    return np.random.default_rng(seed).uniform(-disorder, disorder, sites)
