import numpy as np
import pytest

from siqe import InputError, PauliSum
from siqe.operators.tapering import taper
from tests.dense import matrix_of, random_operator


@pytest.mark.parametrize("seed", range(10))
def test_tapering_gives_the_block_of_the_reachable_states(seed):
    rng = np.random.default_rng(seed)
    h, start = (
        random_operator(5, 3, rng) + PauliSum.from_labels({"ZIZIZ": 1}),
        int(rng.integers(32)),
    )
    matrix = matrix_of(h)
    reached = np.flatnonzero(np.linalg.matrix_power((matrix != 0) + np.eye(32), 5)[start])
    smaller, kept = taper(h, f"{start:05b}")
    order = sorted(reached, key=lambda state: [f"{state:05b}"[q] for q in kept])
    assert np.allclose(matrix_of(smaller), matrix[np.ix_(order, order)])


@pytest.mark.parametrize(("label", "state"), [("XX", "0"), ("XX", "02"), ("ZZ", "00")])
def test_a_bad_state_or_a_diagonal_operator_is_refused(label, state):
    with pytest.raises(InputError, match="--taper"):
        taper(PauliSum.from_labels({label: 1}), state)
