"""Each block's gates against dense linear algebra, its fast path and its counts."""

import numpy as np
import pytest
from scipy.linalg import expm

from siqe.circuits import gates
from siqe.circuits.blocks.amplification import (
    amplified,
    amplified_resources,
    amplified_success,
    best_rounds,
)
from siqe.circuits.blocks.encoding import BlockEncoding
from siqe.circuits.blocks.evolution import ExactEvolution, TrotterEvolution, trotter_error
from siqe.circuits.blocks.hhl import HHLBlock
from siqe.circuits.blocks.logic import flip_zero
from siqe.circuits.blocks.phase_estimation import Clock
from siqe.circuits.blocks.polynomials import FilterPolynomial, InversePolynomial
from siqe.circuits.blocks.qsvt import QSVTBlock
from siqe.circuits.blocks.resources import count
from siqe.circuits.ir import Circuit
from siqe.errors import InputError
from siqe.operators.pauli import PauliSum
from siqe.operators.sector import Sector
from tests import dense


def corner(circuit, qubits):
    """The block of a circuit's matrix in which its ancillas are 0."""
    stride = 2 ** (circuit.qubits - qubits)
    return dense.apply(circuit, np.eye(2**circuit.qubits)[:, ::stride])[::stride]


def action(block):
    values, vectors = block.spectrum()
    return (vectors * values) @ vectors.conj().T


def unitary(evolution, basis=None):
    phases, vectors = evolution.eigenphases(basis)
    return (vectors * np.exp(1j * phases)) @ vectors.conj().T


def operator(qubits, terms, seed):
    return dense.random_operator(qubits, terms, np.random.default_rng(seed)) + 0.3


@pytest.mark.parametrize("size", range(1, 10))
def test_flip_zero_changes_one_sign(size):
    state = np.random.default_rng(size).normal(size=2**size)
    after = dense.apply(Circuit(size + 1, flip_zero(range(size), size)), np.kron(state, [1, 0]))
    state[0] *= -1
    assert np.allclose(after, np.kron(state, [1, 0]))


@pytest.mark.parametrize("window", ["sine", "uniform"])
@pytest.mark.parametrize("size", [1, 2, 5])
def test_the_clock_reads_with_the_stated_chances(window, size):
    clock, evolution = Clock(size, window), ExactEvolution(PauliSum.from_labels({"Z": -1}), 0.93)
    state = dense.state_of(Circuit(size + 1, clock.estimate(evolution, range(1, size + 1))))
    readings, chances = clock.distribution(-0.93)
    assert np.allclose((abs(state.reshape(2, -1)) ** 2).sum(axis=0)[readings], chances)
    assert size == 1 or readings[chances.argmax()] == round(-0.93 * 2**size / (2 * np.pi))


@pytest.mark.parametrize("size", [13, 30, 62])
def test_a_long_sine_clock_drops_only_negligible_readings(size):
    assert Clock(size).distribution(1.2345)[1].sum() == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize("order", [1, 2, 4])
def test_trotter_error_falls_at_its_order(order):
    a = operator(3, 9, 1)
    exact = expm(0.7j * dense.matrix_of(a))
    errors = [
        np.linalg.norm(unitary(TrotterEvolution(a, 0.7, order, s)) - exact, 2) for s in (16, 32)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.05)


@pytest.mark.parametrize("order", [1, 2, 4])
def test_the_trotter_bound_holds(order):
    for seed in range(40):
        a = operator(1 + seed % 3, 2 + seed % 7, seed)
        step = 0.5 / a.one_norm
        error = unitary(TrotterEvolution(a, step, order, 1)) - expm(1j * step * dense.matrix_of(a))
        assert np.linalg.norm(error, 2) / step <= trotter_error(a, step, order) + 1e-13


def test_a_product_formula_keeps_the_particle_number():
    hopping = {"XXI": 1, "IXX": 0.5, "XYI": 0.3, "YYI": 1, "YXI": -0.3, "IYY": 0.5, "ZII": 0.7}
    evolution = TrotterEvolution(PauliSum.from_labels(hopping), 1.5, 1, 1)
    basis = Sector(3, counts=(((0, 1, 2), 1),)).basis()
    whole = dense.unitary_of(Circuit(4, evolution.controlled(1, 3)))[1::2, 1::2]
    assert np.allclose(whole[np.ix_(basis, basis)], unitary(evolution, basis))


@pytest.mark.parametrize("window", ["sine", "uniform"])
@pytest.mark.parametrize("order", [0, 1, 2, 4])
def test_hhl_gates_equal_the_fast_path_and_the_counts(order, window):
    a = operator(2, 5, order)
    time = 2.5 / a.one_norm
    evolution = TrotterEvolution(a, time, order, 2) if order else ExactEvolution(a, time)
    block = HHLBlock(evolution, Clock(3 if order == 4 else 4, window), 0.2 * a.one_norm)
    circuit = block.circuit()
    assert circuit.qubits == 2 + block.clock.qubits + 1
    assert np.allclose(corner(circuit, 2), action(block), atol=1e-10)
    assert count(circuit.gates) == block.resources()


@pytest.mark.parametrize("terms", [1, 2, 3, 4, 5, 7, 8, 9])
def test_the_encoding_holds_the_operator(terms):
    a = operator(3, 40, terms)[-terms:]
    encoding = BlockEncoding(a)
    assert np.allclose(corner(encoding.circuit(), 3), dense.matrix_of(a) / a.one_norm)
    assert count(encoding.circuit().gates) == encoding.resources()


@pytest.mark.parametrize("terms", [1, 2, 3, 6])
@pytest.mark.parametrize("order", [1, 2, 5])
@pytest.mark.parametrize("odd", [False, True])
def test_qsvt_gates_equal_the_fast_path_and_the_counts(terms, order, odd):
    polynomial = FilterPolynomial(0.25, order)
    a = operator(2, 30, terms)[-terms:]
    block = QSVTBlock(BlockEncoding(a), InversePolynomial(polynomial) if odd else polynomial)
    circuit = block.circuit()
    assert np.allclose(corner(circuit, 2), action(block), atol=1e-8)
    assert count(circuit.gates) == block.resources()


def test_a_circuit_too_long_to_build_is_refused_and_still_counted():
    block = HHLBlock(ExactEvolution(operator(1, 2, 0), 0.1), Clock(40), 1e-9)
    assert block.resources().rotations > 2**40
    with pytest.raises(InputError, match="can be built"):
        block.circuit()


@pytest.mark.parametrize("rounds", [0, 1, 3])
def test_amplification_turns_the_amplitude_and_keeps_the_state(rounds):
    block = HHLBlock(ExactEvolution(operator(2, 5, 3), 0.5), Clock(3), 0.2)
    attempt = Circuit(2, [gates.ry(0, 0.8), gates.cx(0, 1)]).then(block.circuit())
    kept = dense.state_of(attempt)[::16]
    success = np.linalg.norm(kept) ** 2
    circuit = amplified(attempt, range(2, 6), rounds)
    after = dense.state_of(circuit)[:: 2 ** (circuit.qubits - 2)]
    assert np.allclose(after, kept * np.sqrt(amplified_success(success, rounds) / success))
    assert count(circuit.gates) == amplified_resources(count(attempt.gates), 6, 4, rounds)


def test_the_best_rounds_succeed_at_least_half_the_time():
    for success in np.geomspace(1e-9, 1, 200):
        assert amplified_success(success, best_rounds(success)) >= max(success, 1 - success) - 1e-9
