"""Refuse work that cannot fit in memory, before it starts."""

import math
import os
from contextlib import suppress
from pathlib import Path

from siqe.errors import InputError

_ASSUMED = 8 << 30


class TooLargeError(InputError):
    """A calculation would not fit in this machine's memory."""


def memory_limit() -> int:
    """The bytes that siqe may plan on: three quarters of what the machine or container has."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return 3 * min(limits, default=_ASSUMED) // 4


def check_memory(needed: int, what: str, advice: str = "") -> None:
    """Raise `TooLargeError` if `needed` bytes are too many."""
    if needed > (limit := memory_limit()):
        size = f"{needed / 1e9:,.0f}" if needed < 10**15 else f"10^{math.log10(needed) - 9:.0f}"
        raise TooLargeError(
            f"the problem is too large for memory: {what} needs about {size} GB, "
            f"and {limit / 1e9:.0f} GB can be used{advice and '; ' + advice}"
        )
