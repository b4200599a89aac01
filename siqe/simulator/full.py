"""Planes on the whole space, eight amplitudes at a time.

The lowest three bits of an index choose a lane, and the others a vector. A large state is worked
in passes: each takes one cache-sized block through many planes before it loads the next.
"""

from __future__ import annotations

from functools import partial

import attrs
import numpy as np

from siqe.operators import bits
from siqe.simulator.machine import LANES, kernel, workers
from siqe.simulator.planes import MASK, REFLECTS, VALUE, X, Z, settings
from siqe.simulator.simd import flip, lane, load, negated, parity, store, turn

LANE_BITS, LOW = LANES.bit_length() - 1, LANES - 1
_EACH = np.arange(LANES)
#: The sign of each lane under each Z mask; and for each mask and value, 1 on the lanes that match.
_SIGNS = bits.signs(_EACH, _EACH[:, None])
_MATCHES = 1.0 * ((_EACH[:, None, None] & _EACH) == _EACH[:, None])
#: A block has 2^12 vectors, or 256 kB, in runs of at least 2^7.
_BLOCK_BITS, _RUN_BITS = 12, 7
_ORIGIN = np.zeros(1, np.int64)


@attrs.frozen(eq=False)
class _Pass:
    """Planes `span`, which flip only the bits `inner`, and the first vector of each block."""

    span: slice
    inner: int
    bases: np.ndarray


@attrs.frozen(eq=False)
class FullEngine:
    """Runs `rows` in place on arrays from `machine.aligned`."""

    rows: np.ndarray
    passes: tuple[_Pass, ...]

    @classmethod
    def plan(cls, rows: np.ndarray, size: int) -> FullEngine:
        """The engine for states of `size` doubles."""
        every = max(size // LANES, 1) - 1
        if every.bit_length() <= _BLOCK_BITS + 1:
            return cls(rows, (_Pass(slice(0, len(rows)), every, _ORIGIN),))
        passes, first, run = [], 0, (1 << _RUN_BITS) - 1
        inner = run
        for k, x in enumerate((rows[:, X] >> LANE_BITS).tolist()):
            if x & ~inner and (inner | x).bit_count() > _BLOCK_BITS and k > first:
                passes.append(_blocks(slice(first, k), inner, every))
                first, inner = k, run
            inner |= x
        return cls(rows, (*passes, _blocks(slice(first, len(rows)), inner, every)))

    def forward(self, angles: np.ndarray, state: np.ndarray) -> None:
        """Apply the planes to `state`."""
        self._run(angles, state, None)

    def backward(self, angles: np.ndarray, state: np.ndarray, cotangent: np.ndarray) -> np.ndarray:
        """∂(cotangent · state)/∂φ for each plane. Both vectors are overwritten."""
        return self._run(angles, state, cotangent)

    def _run(self, angles: np.ndarray, state: np.ndarray, other: np.ndarray | None) -> np.ndarray:
        slopes = np.zeros(len(angles))
        if len(self.passes) == 1 and len(self.passes[0].bases) == 1:
            _sweep(self.rows, angles, self.passes[0].inner, _ORIGIN, state, other, slopes[None])
            return slopes

        def work(step: _Pass, sums: np.ndarray, part: slice) -> None:
            rows, turns = self.rows[step.span], angles[step.span]
            _sweep(rows, turns, step.inner, step.bases[part], state, other, sums[part])

        with workers(len(state)) as spread:
            for step in self.passes if other is None else reversed(self.passes):
                # Each block has its own sums, so that threads cannot change the rounding.
                sums = np.zeros((len(step.bases), step.span.stop - step.span.start))
                spread(partial(work, step, sums), len(step.bases))
                slopes[step.span] = sums.sum(axis=0)
        return slopes


def _blocks(span: slice, inner: int, every: int) -> _Pass:
    while inner.bit_count() < _BLOCK_BITS:
        inner |= inner + 1
    return _Pass(span, inner, np.array(settings(every & ~inner), np.int64))


@kernel
def _sweep(
    rows: np.ndarray,
    angles: np.ndarray,
    inner: int,
    bases: np.ndarray,
    state: np.ndarray,
    cotangent: np.ndarray | None,
    slopes: np.ndarray,
) -> None:
    """Apply planes to blocks. With a cotangent, undo them on both vectors and fill `slopes`."""
    for block in range(len(bases)):
        for step in range(len(rows)):
            k = step if cotangent is None else len(rows) - 1 - step
            mask, value, x, z = rows[k, MASK], rows[k, VALUE], rows[k, X], rows[k, Z]
            if (bases[block] ^ value >> LANE_BITS) & mask >> LANE_BITS & ~inner:
                continue
            base = bases[block] | value >> LANE_BITS
            free = inner & ~(mask >> LANE_BITS)
            far, near, signed = x >> LANE_BITS, x & LOW, z >> LANE_BITS
            f = 1.0 - 2.0 * rows[k, REFLECTS]
            c, s = turn(angles[k])
            if cotangent is not None:
                s *= -f
            on = load(_MATCHES, (mask & LOW) * LANES + (value & LOW))
            signs = on * load(_SIGNS, z & LOW)
            keep_i, keep_j = (1.0 - on) + c * on, (1.0 - on) + f * c * on
            slope, offset = 0.0 * on, 0
            if far:
                to_i, to_j = -f * s * signs, s * signs
                while True:
                    i = base | offset
                    j, odd = i ^ far, parity(i & signed)
                    into_i, into_j = negated(to_i, odd), negated(to_j, odd)
                    a, b = load(state, i), load(state, j)
                    if near:
                        b = flip(b, near)
                    store(state, i, keep_i * a + into_i * b)
                    out = keep_j * b + into_j * a
                    store(state, j, flip(out, near) if near else out)
                    if cotangent is not None:
                        u, v = load(cotangent, i), load(cotangent, j)
                        if near:
                            v = flip(v, near)
                        slope = slope + negated(v * a - u * b, odd)
                        store(cotangent, i, keep_i * u + into_i * v)
                        out = keep_j * v + into_j * u
                        store(cotangent, j, flip(out, near) if near else out)
                    offset = (offset - free) & free
                    if not offset:
                        break
            else:  # both halves of each pair lie in one vector
                keep = keep_i * flip(keep_j, near)
                across = s * (flip(signs, near) - f * signs)
                signs = flip(signs, near) - signs
                while True:
                    i = base | offset
                    odd = parity(i & signed)
                    into = negated(across, odd)
                    a = load(state, i)
                    b = flip(a, near)
                    store(state, i, keep * a + into * b)
                    if cotangent is not None:
                        u = load(cotangent, i)
                        slope = slope + negated(u, odd) * b
                        store(cotangent, i, keep * u + into * flip(u, near))
                    offset = (offset - free) & free
                    if not offset:
                        break
            if cotangent is not None:
                slope = slope * signs
                for level in range(LANE_BITS):
                    slope = slope + flip(slope, 1 << level)
                slopes[block, k] = lane(slope, 0)
