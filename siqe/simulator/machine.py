"""What the kernels need of the machine: a compiler, memory and threads."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any

import numba
import numpy as np

from siqe.spectrum.memory import TooLargeError, memory_limit

#: The cache line, and the widest vector, in doubles.
LANES = 8
#: A simulation holds up to this many complex vectors at once.
_COPIES = 6
#: Below this many doubles, starting threads costs more than they save.
_THREADED = 1 << 19

Spread = Callable[[Callable[[slice], Any], int], Any]


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile at the first call, release the GIL, and cache on disk wherever Numba can write."""
    options: dict[str, Any] = {"nogil": True, "fastmath": {"contract"}, "no_cfunc_wrapper": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the package's folder nor the user's cache is writable
        return numba.njit(**options)(function)


@cache
def widest() -> int:
    """The most qubits whose state vectors fit this machine's memory."""
    return (memory_limit() // (16 * _COPIES)).bit_length() - 1


def check_width(qubits: int, what: str = "a state vector") -> None:
    """Refuse an array of 2^`qubits` amplitudes that memory cannot hold."""
    if qubits > widest():
        raise TooLargeError(
            f"{what} of 2^{qubits} amplitudes is too large for memory: "
            f"this machine can simulate 2^{widest()}"
        )


def aligned(size: int) -> np.ndarray:
    """Zeros that start on a cache line: `size` of them, or one line if that is more."""
    size = max(size, LANES)
    room = np.zeros(size + LANES)
    first = -(room.__array_interface__["data"][0] // room.itemsize) % LANES
    return room[first : first + size]


def threads() -> int:
    """NUMBA_NUM_THREADS, or else OMP_NUM_THREADS, or else the cores that this process may use."""
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        count = os.environ.get(name, "").split(",")[0]
        if count.isdecimal() and int(count):
            return int(count)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def workers(size: int) -> Iterator[Spread]:
    """A function that runs `work(part)` on parts of `range(count)`, for a state of `size` doubles.

    The threads end with the block. So a fork inherits no pool, and callers share none.
    """
    number = min(threads(), 2 * size // _THREADED) if size >= _THREADED else 1
    if number == 1:
        yield lambda work, count: work(slice(0, count))
        return
    with ThreadPoolExecutor(number - 1) as pool:

        def spread(work: Callable[[slice], Any], count: int) -> None:
            parts = [slice(k * count // number, (k + 1) * count // number) for k in range(number)]
            others = [pool.submit(work, part) for part in parts[1:]]
            work(parts[0])
            for other in others:
                other.result()

        yield spread
