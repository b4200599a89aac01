"""The part of the Hilbert space that one noiseless search works in."""

from functools import cached_property

import attrs
import numpy as np

from siqe.inverters.exact import Exact
from siqe.inverters.protocol import Inverter, System
from siqe.orchestrator.problem import Problem


class Space:
    """A on some of the allowed states, with its solvers built on first use."""

    def __init__(self, problem: Problem, rows: np.ndarray) -> None:
        blocks = problem.locator.blocks
        self._options = problem.options
        self._factorised: dict[float, Exact] = {}
        self.system = System(
            problem.hamiltonian, blocks.states[rows], blocks.submatrix(rows), problem.target
        )

    def exact_at(self, shift: float) -> Exact:
        """The factorisation of H − `shift`. Certificates use it, whatever the inverter."""
        if shift not in self._factorised:
            target = attrs.evolve(self.system.target, shift=shift)
            self._factorised[shift] = Exact(attrs.evolve(self.system, target=target))
        return self._factorised[shift]

    @cached_property
    def inverter(self) -> Inverter:
        """The solver that the user chose, if it takes amplitudes; VQLS is built per circuit."""
        if self._options.inverter == "hhl":
            from siqe.inverters.hhl import HHL

            return HHL(self.system, self._options.fault_tolerant)
        if self._options.inverter == "qsvt":
            from siqe.inverters.qsvt import QSVT

            return QSVT(self.system, self._options.fault_tolerant)
        return self.exact_at(self.system.target.shift)

    def embed(self, amplitudes: np.ndarray) -> np.ndarray:
        """A vector over all 2ⁿ states."""
        state = np.zeros(1 << self.system.hamiltonian.qubits, amplitudes.dtype)
        state[self.system.basis] = amplitudes
        return state


class Spaces:
    """One `Space` for each particle-number sector; or one for all, if the ansatz mixes them."""

    def __init__(self, problem: Problem, separate: bool) -> None:
        self._problem = problem
        kept = problem.symmetries.numbers if separate else ()
        self._numbers = attrs.evolve(problem.symmetries, numbers=kept, parities=())
        self._labels = self._numbers.labels(problem.locator.blocks.states)
        self._spaces: dict[int, Space] = {}

    def holding(self, state: int) -> Space:
        """The space of the basis state with this index."""
        label = int(self._numbers.labels(np.array(state)))
        if label not in self._spaces:
            self._spaces[label] = Space(self._problem, np.flatnonzero(self._labels == label))
        return self._spaces[label]
