"""A Pauli sum times a vector, eight amplitudes at a time."""

import numpy as np

from siqe.operators.pauli import POWERS_OF_I, PauliSum
from siqe.simulator.full import LANE_BITS, LANE_SIGNS, LOW, SIGN
from siqe.simulator.machine import LANES, aligned, kernel, workers
from siqe.simulator.simd import flip, load, parity, store


def apply(h: PauliSum, state: np.ndarray) -> np.ndarray:
    """H|state⟩, for a vector of the right length."""
    x, z = h.x[:, 0].view(np.int64), h.z[:, 0].view(np.int64)
    # (Hψ)[i] = Σ c (−1)^(i·z) ψ[i ⊕ x]
    c = h.coefficients * POWERS_OF_I[-np.bitwise_count(x & z) & 3]
    imaginary = np.flatnonzero(c.imag)
    dtype = complex if len(imaginary) or np.iscomplexobj(state) else float
    weights = c.real
    if dtype is complex:  # as in `planes`, bit 0 tells the parts apart, and i is −ZX on it
        x, z = (np.concatenate([2 * mask, 2 * mask[imaginary] + 1]) for mask in (x, z))
        weights = np.concatenate([weights, -c.imag[imaginary]])
    order = np.argsort(x, kind="stable")
    x, z = x[order], z[order]
    lanes = weights[order, None] * LANE_SIGNS[z & LOW]

    size = len(state) * (2 if dtype is complex else 1)
    source, out = aligned(size), aligned(size)
    source[:size].view(dtype)[:] = state
    with workers(size) as spread:
        spread(
            lambda part: _accumulate(x, z >> LANE_BITS, lanes, source, out, part.start, part.stop),
            len(out) // LANES,
        )
    return out[:size].view(dtype)


@kernel
def _accumulate(
    x: np.ndarray,
    z: np.ndarray,
    lanes: np.ndarray,
    source: np.ndarray,
    out: np.ndarray,
    first: int,
    last: int,
) -> None:
    """Vectors `first` to `last` of the product. Terms with one X mask share a load."""
    for i in range(first, last):
        total = weight = zero = load(out, i)
        for k in range(len(x)):
            weight = weight + SIGN[parity(i & z[k])] * load(lanes, k)
            if k + 1 == len(x) or x[k + 1] != x[k]:
                total = total + weight * flip(load(source, i ^ x[k] >> LANE_BITS), x[k] & LOW)
                weight = zero
        store(out, i, total)
