"""Planes inside a set of basis states, from tables of index pairs.

Every step is the rotation aᵢ ← c aᵢ − s aⱼ, aⱼ ← s aᵢ + c aⱼ over one table. A pair with σ = −1 is
stored the other way round. A reflection first negates each aⱼ.
"""

from __future__ import annotations

from functools import cache

import attrs
import numpy as np

from siqe.simulator.machine import LANES, aligned, kernel
from siqe.simulator.simd import flip, lane, load, load_two, store, turn

#: The Jacobian carries this many vectors of derivatives through the circuit at once.
_PANEL = 4


class OpenBasisError(Exception):
    """A plane pairs a state of the basis with one outside it."""


@attrs.frozen(eq=False)
class SectorEngine:
    """Plane k negates `pairs[a:b]` and turns `pairs[c:d]`, where `spans[k]` is (a, b, c, d)."""

    pairs: np.ndarray
    spans: np.ndarray

    @classmethod
    def plan(cls, rows: np.ndarray, still: np.ndarray, states: np.ndarray) -> SectorEngine:
        """The engine on the sorted `states`. Planes marked `still` always have φ = 0."""
        dtype = np.uint16 if len(states) <= 1 << 16 else np.uint32
        tables, end = [np.empty((0, 2), dtype)], 0

        def keep(i: np.ndarray, j: np.ndarray) -> tuple[int, int]:
            nonlocal end
            table = np.empty((len(i), 2), dtype)
            table[:, 0], table[:, 1] = i, j
            tables.append(table)
            end += len(i)
            return end - len(i), end

        @cache
        def matching(mask: int, value: int) -> np.ndarray:
            return np.flatnonzero(states & mask == value)

        @cache
        def partners(mask: int, value: int, x: int) -> tuple[np.ndarray, np.ndarray]:
            i, j = matching(mask, value), matching(mask, value ^ x & mask)
            wanted = states[i] ^ x
            if len(i) == len(j) and x & ~mask:  # else flipping x keeps the order
                j = j.take(np.searchsorted(states[j], wanted), mode="clip")
            if not np.array_equal(states[j], wanted):
                raise OpenBasisError
            return i, j

        @cache
        def span(mask: int, value: int, x: int, z: int, reflects: int, fixed: bool) -> list[int]:
            negated = turned = (0, 0)
            if reflects:
                negated = keep(*[matching(mask, value ^ x & mask)] * 2)
            if not fixed:
                i, j = partners(mask, value, x)
                exchange = (i ^ j) * (np.bitwise_count(states[i] & z) & 1) if z else 0
                turned = keep(i ^ exchange, j ^ exchange)
            return [*negated, *turned]

        spans = [
            span(*row, fixed) for row, fixed in zip(rows.tolist(), still.tolist(), strict=True)
        ]
        return cls(np.concatenate(tables), np.array(spans, np.uint64).reshape(-1, 4))

    def forward(self, angles: np.ndarray, state: np.ndarray) -> None:
        """Apply the planes to `state`."""
        _forward(self.pairs, self.spans, angles, state)

    def backward(self, angles: np.ndarray, state: np.ndarray, cotangent: np.ndarray) -> np.ndarray:
        """∂(cotangent · state)/∂φ for each plane."""
        both, slopes = np.empty((len(state), 2)), np.empty(len(angles))
        both[:, 0], both[:, 1] = state, cotangent
        _backward(self.pairs, self.spans, angles, both, slopes)
        return slopes

    def tangents(
        self, angles: np.ndarray, state: np.ndarray, indices: np.ndarray, scales: np.ndarray, n: int
    ) -> np.ndarray:
        """∂(U `state`)/∂θ as `n` rows, where ∂φₖ/∂θ[`indices[k]`] is `scales[k]`."""
        out = np.zeros((n, len(state)))
        width = _PANEL * LANES
        panel = aligned(len(state) * width).reshape(-1, width)
        for first in range(0, n, width):
            columns = np.where(scales != 0, indices - first, -1)
            columns[columns >= width] = -1
            start = int(np.argmax(columns >= 0))
            # The derivatives are zero up to their first gate, and only the state goes there.
            reached = state.copy()
            _forward(self.pairs, self.spans[:start], angles[:start], reached)
            panel[:] = 0
            rest = (array[start:] for array in (self.spans, angles, columns, scales))
            _tangents(self.pairs, *rest, reached, panel)
            out[first : first + width] = panel.T[: n - first]
        return out


@kernel
def _forward(pairs: np.ndarray, spans: np.ndarray, angles: np.ndarray, state: np.ndarray) -> None:
    for k in range(len(spans)):
        for p in range(spans[k, 0], spans[k, 1]):
            state[pairs[p, 0]] = -state[pairs[p, 0]]
        c, s = turn(angles[k])
        for p in range(spans[k, 2], spans[k, 3]):
            i, j = pairs[p, 0], pairs[p, 1]
            a, b = state[i], state[j]
            state[i] = c * a - s * b
            state[j] = s * a + c * b


@kernel
def _backward(
    pairs: np.ndarray, spans: np.ndarray, angles: np.ndarray, both: np.ndarray, slopes: np.ndarray
) -> None:
    """Undo the planes on the state and the cotangent, which are the two columns of `both`."""
    for k in range(len(spans) - 1, -1, -1):
        c, s = turn(angles[k])
        slope = 0.0 * load_two(both, 0)
        for p in range(spans[k, 2], spans[k, 3]):
            i, j = pairs[p, 0], pairs[p, 1]
            a, b = load_two(both, i), load_two(both, j)
            slope = slope + a * flip(b, 1)
            store(both, i, c * a + s * b)
            store(both, j, c * b - s * a)
        slopes[k] = lane(slope, 0) - lane(slope, 1)
        for p in range(spans[k, 0], spans[k, 1]):
            store(both, pairs[p, 0], -1.0 * load_two(both, pairs[p, 0]))


@kernel
def _tangents(
    pairs: np.ndarray,
    spans: np.ndarray,
    angles: np.ndarray,
    columns: np.ndarray,
    scales: np.ndarray,
    state: np.ndarray,
    panel: np.ndarray,
) -> None:
    """Apply the planes to the state and its derivatives. Plane k adds to `columns[k]`, if ≥ 0."""
    for k in range(len(spans)):
        for p in range(spans[k, 0], spans[k, 1]):
            i = pairs[p, 0]
            state[i] = -state[i]
            for part in range(_PANEL):
                store(panel, i * _PANEL + part, -1.0 * load(panel, i * _PANEL + part))
        c, s = turn(angles[k])
        column, scale = columns[k], scales[k]
        for p in range(spans[k, 2], spans[k, 3]):
            i, j = pairs[p, 0], pairs[p, 1]
            for part in range(_PANEL):
                u, v = load(panel, i * _PANEL + part), load(panel, j * _PANEL + part)
                store(panel, i * _PANEL + part, c * u - s * v)
                store(panel, j * _PANEL + part, s * u + c * v)
            a, b = c * state[i] - s * state[j], s * state[i] + c * state[j]
            state[i] = a
            state[j] = b
            if column >= 0:
                panel[i, column] -= scale * b
                panel[j, column] += scale * a
