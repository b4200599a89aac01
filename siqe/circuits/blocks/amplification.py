"""Amplitude amplification: raise a success probability sin²θ to sin²((2k + 1)θ) in k rounds."""

import math
from collections.abc import Sequence

from siqe.circuits.blocks.block import check_buildable
from siqe.circuits.blocks.logic import flip_zero
from siqe.circuits.blocks.resources import Resources, count
from siqe.circuits.gates import phase
from siqe.circuits.ir import Circuit


def amplified(attempt: Circuit, tested: Sequence[int], rounds: int) -> Circuit:
    """(−W S₀ W† S)ᵏ W, where W = `attempt` succeeds when the qubits `tested` all read 0.

    S flips the sign of success and S₀ that of |0…0⟩. They use one more qubit, the last, which
    ends in 0. The state on success is that of W.
    """
    if not rounds:
        return attempt
    check_buildable(amplified_resources(count(attempt.gates), attempt.qubits, len(tested), rounds))
    spare = attempt.qubits
    again = [
        *flip_zero(tested, spare),
        *attempt.inverse().gates,
        *flip_zero(range(attempt.qubits), spare),
        *attempt.gates,
        phase(math.pi),
    ]
    return Circuit(attempt.qubits + 1, [*attempt.gates, *again * rounds])


def amplified_resources(attempt: Resources, width: int, tested: int, rounds: int) -> Resources:
    """The cost of `amplified`, for a W of that cost and width with `tested` qubits tested."""
    flips = count([*flip_zero(range(tested), width), *flip_zero(range(width), width)])
    return (2 * rounds + 1) * attempt + rounds * flips


def best_rounds(success: float) -> int:
    """⌊π/4θ⌋: the rounds that bring a probability `success` nearest 1. None is used from ½ up."""
    return int(math.pi / (4 * _angle(success))) if 0 < success < 0.5 else 0


def amplified_success(success: float, rounds: int) -> float:
    """The probability of success after `rounds` rounds."""
    return math.sin((2 * rounds + 1) * _angle(success)) ** 2


def _angle(success: float) -> float:
    return math.asin(math.sqrt(min(1.0, success)))
