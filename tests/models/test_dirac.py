import numpy as np
import pytest
from scipy.optimize import brentq

import siqe
from siqe.models.dirac import bound_levels, dirac
from siqe.operators.matrix import to_dense


def in_gap(**parameters):
    levels = np.linalg.eigvalsh(to_dense(dirac(**parameters)))
    return levels[np.abs(levels) < 0.95]


def test_the_analytic_level_obeys_schroedinger_in_a_shallow_well():
    mass, depth, width = 1e4, 1.0, 0.02

    def mismatch(binding):
        k = np.sqrt(2 * mass * (depth - binding))
        return k * np.tan(k * width / 2) - np.sqrt(2 * mass * binding)

    binding = brentq(mismatch, 1e-6, depth - 1e-6)
    assert mass - bound_levels(mass, depth, width)[0] == pytest.approx(binding, rel=1e-3)


@pytest.mark.parametrize(("scheme", "gain"), [("staggered", 3.8), ("wilson", 1.6)])
def test_the_lattice_level_approaches_the_analytic_one(scheme, gain):
    (exact,) = bound_levels()
    errors = [abs(in_gap(sites=n, scheme=scheme).item() - exact) for n in (32, 64, 128, 256)]
    assert (np.divide(errors[:-1], errors[1:]) > gain).all()


@pytest.mark.parametrize(("depth", "width"), [(1.5, 3.0), (3.0, 2.0), (0.6, 6.3)])
def test_the_staggered_lattice_has_each_level_once(depth, width):
    exact = [e for e in bound_levels(1, depth, width) if abs(e) < 0.95]
    assert len(exact) > 1
    assert in_gap(sites=512, depth=depth, width=width, length=24) == pytest.approx(exact, abs=5e-3)


def test_the_naive_lattice_doubles_the_level():
    assert in_gap(sites=128, scheme="naive") == pytest.approx(2 * bound_levels(), abs=5e-3)


def test_the_bound_state_is_the_middle_level():
    result = siqe.solve("dirac:sites=16", seed=1)
    assert result.converged
    assert result.index == 16
    assert result.energy == pytest.approx(bound_levels()[0], abs=0.02)


@pytest.mark.parametrize("text", ["sites=12", "mass=0", "width=20", "scheme=wilsn", "depth=1e30"])
def test_bad_parameters_are_named(text):
    with pytest.raises(siqe.InputError, match=text.partition("=")[0]):
        siqe.load(f"dirac:{text}")
