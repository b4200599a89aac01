"""A Pauli sum times a vector, eight amplitudes at a time."""

import numpy as np

from siqe.operators import bits
from siqe.operators.pauli import POWERS_OF_I, PauliSum
from siqe.simulator.full import LANE_BITS, LOW
from siqe.simulator.machine import LANES, aligned, kernel, workers
from siqe.simulator.simd import flip, load, parity, store

#: The kernel sums four vectors at once, in registers.
_TILE = 4 * LANES
_SIGN = np.array([1.0, -1.0])
_TILE_SIGNS = bits.signs(np.arange(_TILE), np.arange(_TILE)[:, None])


def apply(h: PauliSum, state: np.ndarray) -> np.ndarray:
    """H|state⟩, for a vector of the right length."""
    x, z = h.x[:, 0].astype(np.int64), h.z[:, 0].astype(np.int64)
    # (Hψ)[i] = Σ c (−1)^(i·z) ψ[i ⊕ x]
    c = h.coefficients * POWERS_OF_I[-np.bitwise_count(x & z) & 3]
    weights, imaginary = c.real, c.imag != 0
    real = state.dtype.kind != "c" and not imaginary.any()
    if not real:  # as in `planes`, bit 0 tells the parts apart, and i is −ZX on it
        x, z = (np.concatenate([2 * mask, 2 * mask[imaginary] + 1]) for mask in (x, z))
        weights = np.concatenate([weights, -c.imag[imaginary]])
    tiles = aligned(len(z) * _TILE)[: len(z) * _TILE].reshape(-1, _TILE)
    np.multiply(weights[:, None], _TILE_SIGNS[z & _TILE - 1], out=tiles)
    z = (z & -_TILE) >> LANE_BITS

    dtype, size = (float, len(state)) if real else (complex, 2 * len(state))
    source, out = aligned(max(size, _TILE)), aligned(max(size, _TILE))
    source[:size].view(dtype)[:] = state
    with workers(size) as spread:
        spread(lambda p: _accumulate(x, z, tiles, source, out, p.start, p.stop), len(out) // _TILE)
    return out[:size].view(dtype)


@kernel
def _accumulate(
    x: np.ndarray,
    z: np.ndarray,
    tiles: np.ndarray,
    source: np.ndarray,
    out: np.ndarray,
    first: int,
    last: int,
) -> None:
    """Tiles `first` to `last` of the product. Neighbouring terms with one X mask share loads."""
    for i in range(4 * first, 4 * last, 4):
        t0 = t1 = t2 = t3 = w0 = w1 = w2 = w3 = zero = 0.0 * load(_TILE_SIGNS, 0)
        for k in range(len(x)):
            sign = _SIGN[parity(i & z[k])]
            w0 = w0 + sign * load(tiles, 4 * k)
            w1 = w1 + sign * load(tiles, 4 * k + 1)
            w2 = w2 + sign * load(tiles, 4 * k + 2)
            w3 = w3 + sign * load(tiles, 4 * k + 3)
            if k + 1 < len(x) and x[k + 1] == x[k]:
                continue
            j, near = i ^ x[k] >> LANE_BITS, x[k] & LOW
            a0, a1 = load(source, j), load(source, j ^ 1)
            a2, a3 = load(source, j ^ 2), load(source, j ^ 3)
            if near:
                a0, a1, a2, a3 = flip(a0, near), flip(a1, near), flip(a2, near), flip(a3, near)
            t0, t1, t2, t3 = t0 + w0 * a0, t1 + w1 * a1, t2 + w2 * a2, t3 + w3 * a3
            w0 = w1 = w2 = w3 = zero
        store(out, i, t0)
        store(out, i + 1, t1)
        store(out, i + 2, t2)
        store(out, i + 3, t3)
