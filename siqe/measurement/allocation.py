"""Whole numbers of shots from shares."""

import numpy as np


def apportion(shots: int, shares: np.ndarray, least: int) -> list[int]:
    """Whole numbers, each at least `least`, that add up to `shots` and follow `shares`.

    Each gets `least` if `shots` is too few for that, which the cap then refuses.
    """
    spare = max(0, int(shots) - least * len(shares))
    wanted = np.maximum(shares / shares.sum() * shots - least, 0)
    if not spare:
        return [least] * len(shares)
    edges = np.cumsum(wanted)
    # The offset is irrational, so that no last bit decides where equal shares are cut.
    edges = np.minimum(np.floor(edges / edges[-1] * spare + 2**0.5 - 1).astype(np.int64), spare)
    edges[-1] = spare
    return (least + np.diff(edges, prepend=0)).tolist()
