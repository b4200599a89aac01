import numpy as np
import pytest

import siqe
from siqe.orchestrator.guide import Guide
from tests.dense import matrix_of

RING = "heisenberg:sites=4,periodic=true"


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"optimizer": "bfgs"},
        {"method": "folded"},
        {"inverter": "qsvt"},
        {"ansatz": "paper"},
        {"gap": 1},
    ],
    ids=str,
)
def test_avoiding_earlier_states_spans_a_degenerate_level(options):
    levels, vectors = np.linalg.eigh(matrix_of(siqe.load(RING)))
    level, found = vectors[:, np.abs(levels) < 1e-9], ()
    for seed in range(level.shape[1]):
        guide = Guide(avoid=found, sharp=True)
        found += (siqe.solve(RING, near=0, seed=seed, guide=guide, **options),)
    states = np.array([result.state() for result in found])
    assert np.abs(states.conj() @ states.T - np.eye(7)).max() < 0.04
    assert np.linalg.svd(states.conj() @ level, compute_uv=False).min() > 0.98


def test_a_warm_start_keeps_the_circuit_and_saves_work():
    model, options = "heisenberg:sites=8,disorder=3,seed=2,anisotropy={}", {"index": 130, "seed": 1}
    first = siqe.solve(model.format(1), **options)
    cold = siqe.solve(model.format(1.002), **options)
    warm = siqe.solve(model.format(1.002), guide=Guide(warm=first), **options)
    assert warm.converged
    assert {step.stage for step in warm.history} == {"warm start"}
    assert warm.shape.gates[: len(first.shape)] == first.shape.gates
    assert len(warm.history) < len(cold.history) / 4


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (RING, {"index": 1, "sector": "particles=1"}),
        (RING, {"ansatz": "ry"}),
        ("ising:sites=3", {}),
    ],
)
def test_a_useless_warm_start_does_no_harm(model, options):
    other = siqe.solve(model, seed=1, **options)
    result = siqe.solve(RING, index=0, seed=1, guide=Guide(warm=other))
    assert result.converged
    assert result.energy == pytest.approx(-2, abs=0.02)


def test_a_sharp_search_reaches_an_end_of_the_spectrum():
    h = siqe.load("ising:sites=4,periodic=true")
    lowest, second = np.linalg.eigvalsh(matrix_of(h))[:2]
    result = siqe.solve(h, index=0, seed=1, guide=Guide(sharp=True))
    assert abs(result.energy - lowest) < 1e-3 * (second - lowest)
