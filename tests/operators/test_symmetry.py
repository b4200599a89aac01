from itertools import product

import numpy as np
import pytest

from siqe import InputError, PauliSum, load
from siqe.operators.symmetry import find_symmetries, parse_sector
from tests.dense import kron, matrix_of, random_operator


def hopping(qubits, bonds, extra=()):
    terms = [(p, bond, 1.0 + k) for k, bond in enumerate(bonds) for p in ("XX", "YY")]
    return PauliSum.from_factors(qubits, [*terms, *extra])


@pytest.mark.parametrize(
    ("h", "numbers"),
    [
        (hopping(4, [(0, 1), (1, 2), (2, 3)]), ((0, 1, 2, 3),)),
        (hopping(4, [(0, 2), (1, 3)], [("ZZ", (0, 1), 1)]), ((0, 2), (1, 3))),
        (hopping(3, [(0, 1)], [("X", (2,), 1)]), ((0, 1),)),
        (hopping(2, [(0, 1)], [("XY", (0, 1), 1), ("YX", (0, 1), -1)]), ((0, 1),)),
        (hopping(2, [(0, 1)], [("XX", (0, 1), 1e-6)]), ()),
        (PauliSum.from_labels({"XX": 1, "YY": -1}), ()),
        (PauliSum.from_labels({"ZZ": 1}), ((0,), (1,))),
    ],
)
def test_conserved_numbers(h, numbers):
    assert find_symmetries(h).numbers == numbers


def test_a_molecule_conserves_each_spin(inputs):
    assert find_symmetries(load(inputs / "h2.txt")).numbers == ((0, 2), (1, 3))


@pytest.mark.parametrize("seed", range(8))
def test_z2_generators_span_all_commuting_strings(seed):
    h = random_operator(3, 1 + seed % 5, np.random.default_rng(seed))
    H, found = matrix_of(h), find_symmetries(h)
    strings = ["".join(letters) for letters in product("IXYZ", repeat=3)]
    commuting = [p for p in strings if np.allclose(kron(p) @ H, H @ kron(p))]
    assert set(found.z2) <= set(commuting)
    assert 2 ** len(found.z2) == len(commuting)
    labels = found.labels(np.arange(8))
    assert not H[labels[:, None] != labels].any()
    for state in range(8):
        assert (
            found.sector_of(state).basis().tolist()
            == np.flatnonzero(labels == labels[state]).tolist()
        )


def test_sectors():
    h = hopping(4, [(0, 2), (1, 3)])
    found = find_symmetries(h)
    assert parse_sector("particles=1", h, found).basis().tolist() == [1, 2, 4, 8]
    assert parse_sector("up=2, down=1", h, found).basis().tolist() == [0b1011, 0b1110]
    assert len(parse_sector("parity=odd", h, found).basis()) == 8


@pytest.mark.parametrize(
    ("h", "text", "message"),
    [
        (hopping(2, [(0, 1)]), "particles=3", "empty"),
        (hopping(2, [(0, 1)]), "particle=1", "did you mean 'particles'"),
        (hopping(2, [(0, 1)]), "particles=x", "whole number"),
        (hopping(2, [(0, 1)]), "up=1", "no two conserved"),
        (PauliSum.from_labels({"XI": 1}), "particles=1", "does not conserve"),
        (PauliSum.from_labels({"XI": 1}), "parity=even", "does not conserve"),
    ],
)
def test_bad_sectors(h, text, message):
    with pytest.raises(InputError, match=message):
        parse_sector(text, h, find_symmetries(h))
