"""The search of `--inverter hhl` and `qsvt` on shots: inverse iteration, b ← f(A)b.

Each step runs the block gate by gate, post-selects, and refits the circuit to what came out. Only
the last step's noise survives in full, so each step takes four times the shots of the one before.
"""

import math
from typing import Any

import attrs
import numpy as np
import scipy.linalg

from siqe.circuits.blocks.amplification import best_rounds
from siqe.circuits.blocks.block import Block, check_buildable
from siqe.errors import InputError
from siqe.inverters.fast_path import witness
from siqe.inverters.frame import Candidate, Elements
from siqe.inverters.postselected import MOST_QUBITS, Tomography, random_state
from siqe.inverters.support import Support
from siqe.orchestrator.budget import Demand
from siqe.orchestrator.resources import solver_block
from siqe.orchestrator.sampled_certificate import spendable
from siqe.orchestrator.session import Session

STAGE = "inverse iteration"
_GROWTH = 4
#: The fewest shots of a step, for each basis state, while the cap allows.
_LEAST_SHOTS = 100
#: How many parts of the space race at once, and for how many steps.
_RIVALS = 6
_RACE = 3
#: The share of the shots that tell of one amplitude, after post-selection and random bases.
_YIELD = 0.3
#: The amplitude updates of one circuit that a local simulator is asked for: some ten minutes.
_MOST_WORK = 1e12


@attrs.define(eq=False)
class _Walker:
    """The state in one part of the space, and p₁ of the state before it."""

    support: Support
    tomography: Tomography
    state: np.ndarray
    success: float = 0.0
    success_error: float = 0.0


class BlockSearch:
    """A `Search` whose solver is a fault-tolerant block."""

    survey = None

    def __init__(self, session: Session) -> None:
        problem = session.problem
        self.session, self._options = session, problem.options
        if problem.target.ratio >= 0.5:
            raise InputError(
                f"--inverter {self._options.inverter} on shots needs r < 0.5, so that the target "
                "is the level nearest the shift"
            )
        self._block, self._sizes = solver_block(problem.hamiltonian, problem.target, self._options)
        _check_runnable(session, self._block, self._options.fault_tolerant.amplify)
        self._circuit = self._block.circuit()
        self._tried = self._steps = self._queries = self._most_rounds = 0
        self._walkers = self._fresh()

    @property
    def candidate(self) -> Candidate:
        """The state of the part that succeeds most often."""
        walker = self._walkers[0]
        frame, state = walker.support.frame, walker.state
        others = scipy.linalg.null_space(state.conj()[None]).T
        residual = (Elements.residual(frame, state, others), *walker.support.leak(state))
        return Candidate(frame.circuit, frame.angles(state[None])[0], frame.sector, residual)

    def forecast(self) -> list[Demand]:
        """All the steps of the first `advance`."""
        steps, passes = self._schedule(1), 1 + self._options.fault_tolerant.amplify
        each = [len(walker.tomography.turns) for walker in self._walkers]
        circuits = passes * (_RACE * sum(each) + (len(steps) - _RACE) * each[0])
        shape = self._walkers[0].tomography.shape()
        return [Demand(STAGE, shape, circuits, sum(steps), self._least(), passes * len(steps))]

    def advance(self, effort: float, elsewhere: bool) -> None:
        """Iterate. A short cap shrinks every step alike."""
        if elsewhere and spendable(self.session, self.candidate, 1) > sum(self._schedule(1)) / 2:
            self._walkers, self._steps = self._fresh(), 0
        steps = self._schedule(effort)[-2 if self._steps else 0 :]
        for k, wanted in enumerate(steps):
            allowed = spendable(self.session, self.candidate, left := sum(steps[k:]))
            shots = max(self._least(), int(wanted * min(1, allowed / left)))
            if shots > allowed:
                return
            self._step(shots)

    def describe(self) -> dict[str, Any]:
        """The block's sizes, and what the last step showed of its input."""
        walker, sizes = self._walkers[0], self._sizes
        details = {
            **sizes,
            **attrs.asdict(self._block.resources()),
            "steps": self._steps,
            "queries_run": self._queries,
            "amplification_rounds": self._most_rounds,
            "success_probability": walker.success,
            "success_probability_error": walker.success_error,
            "witness_weight": None,
        }
        if not self.session.runner.backend.capabilities.noisy:
            low, target = walker.success - 3 * walker.success_error, self.session.problem.target
            details["witness_weight"] = witness(low, sizes["scale"], sizes["solver_error"], target)
        inverter = self._options.inverter
        return {"inverter": inverter, "ansatz": "chart", "layers": 0, "details": details}

    def _fresh(self) -> list[_Walker]:
        """Starts in the next few parts: each part's product state, with a little of all others."""
        supports, rng = self.session.supports, self.session.rng
        walkers = []
        for k in range(min(_RIVALS, len(supports))):
            support = supports[(self._tried + k) % len(supports)]
            chart = support.frame.chart
            state = random_state(chart, rng)
            if self._options.start != "random":
                state = state / 2 + np.eye(1, len(state))[0]
            tomography = Tomography.draw(chart, self._circuit, rng)
            walkers.append(_Walker(support, tomography, state / np.linalg.norm(state)))
        self._tried += len(walkers)
        return sorted(walkers, key=lambda walker: -len(walker.state))

    def _schedule(self, effort: float) -> list[float]:
        """The shots of each step.

        An error δ in the amplitude of a level λ leaves a residual of δ·|λ − E|, and the next
        level's amplitude shrinks by r/(1 − r) in each step.
        """
        session, size = self.session, len(self._walkers[0].state)
        h, target = session.problem.hamiltonian, session.problem.target
        terms = h.traceless().coefficients
        reach = min(target.norm, math.hypot(*terms.tolist(), target.energy - h.constant.real))
        last = effort * (reach / session.tolerances.component(self.candidate.components)) ** 2
        last *= session.runner.mitigation.variance_factor / (4 * _YIELD) * (size > 1)
        shrink = min(0.9, (1 + self._sizes["solver_error"]) * target.ratio / (1 - target.ratio))
        count = math.log(10 * size / (1 - session.tolerances.fidelity)) / -math.log(shrink**2)
        steps = [last / _GROWTH**k for k in reversed(range(max(_RACE, math.ceil(count)) + 1))]
        floors = [_LEAST_SHOTS * sum(len(walker.state) for walker in self._walkers)] * _RACE
        floors += [_LEAST_SHOTS * size] * (len(steps) - _RACE)
        return [
            max(shots, floor, self._least()) for shots, floor in zip(steps, floors, strict=True)
        ]

    def _least(self) -> int:
        circuits = sum(len(walker.tomography.turns) for walker in self._walkers)
        return 4 * circuits * self.session.runner.mitigation.least_shots

    def _step(self, shots: int) -> None:
        session, walkers = self.session, self._walkers
        session.announce(STAGE)
        each = shots // sum(len(walker.tomography.turns) for walker in walkers)
        # To amplify, half the shots first measure p₁, which sets the rounds of the other half.
        later = each // 2 if self._options.fault_tolerant.amplify else 0
        hits = self._run(each - later, [0] * len(walkers))
        for walker, table in zip(walkers, hits, strict=True):
            taken = (each - later) * len(table)
            walker.success = p = float(np.clip(table.sum() / taken, 0, 1))
            walker.success_error = math.sqrt((p * (1 - p) + 1 / taken) / taken)
        if later:
            rounds = [best_rounds(walker.success + walker.success_error) for walker in walkers]
            self._most_rounds = max(self._most_rounds, *rounds)
            hits = [a + b for a, b in zip(hits, self._run(later, rounds), strict=True)]
        for walker, table in zip(walkers, hits, strict=True):
            walker.state = walker.tomography.fit(table, walker.state, session.rng)
        self._steps += 1
        walkers.sort(key=lambda walker: -walker.success)
        if self._steps >= _RACE:
            del walkers[1:]
        session.record(STAGE, None, cost=1 - walkers[0].success)

    def _run(self, shots: int, rounds: list[int]) -> list[np.ndarray]:
        """The successes of each walker, by setting and outcome, from one batch."""
        batches = [
            walker.tomography.requests(walker.state, shots, k)
            for walker, k in zip(self._walkers, rounds, strict=True)
        ]
        readings = iter(self.session.runner.run([r for batch in batches for r in batch], STAGE))
        attempts = sum(len(batch) * (2 * k + 1) for batch, k in zip(batches, rounds, strict=True))
        self._queries += shots * attempts * self._block.queries
        return [shots * np.array([next(readings).values for _ in batch]) for batch in batches]


def _check_runnable(session: Session, block: Block, amplify: bool) -> None:
    """Refuse a block that the backend cannot hold, or a simulator would not finish."""
    backend, cost, width = session.runner.backend, block.resources(), block.width + amplify
    advice = "raise --solver-error, or use --backend statevector, which leaves the ancillas out"
    if block.qubits > MOST_QUBITS:
        raise InputError(
            f"on shots this solver takes a Hamiltonian of up to {MOST_QUBITS} qubits, not "
            f"{block.qubits}: use --inverter subspace, or --backend statevector"
        )
    most = backend.capabilities.qubits
    if not backend.capabilities.paid:
        most = min(most, int(math.log2(_MOST_WORK / (cost.two_qubit_gates + cost.rotations))))
    if width > most:
        raise InputError(
            f"the solver's circuit has {width} qubits and {cost.two_qubit_gates:.3g} two-qubit "
            f"gates, and on {backend.name} at most {max(most, 0)} qubits would do: {advice}"
        )
    session.runner.check_width(width)
    check_buildable(cost)
