"""The noiseless search: from each start, optimise and deepen until the certificate holds."""

from itertools import cycle, islice
from typing import Any

import attrs
import numpy as np

from siqe.circuits import gates
from siqe.circuits.ansatz import adaptive, build_ansatz, default_ansatz, keeps_numbers
from siqe.circuits.ir import Circuit
from siqe.orchestrator.assessment import Assessment, assess
from siqe.orchestrator.descent import Descent
from siqe.orchestrator.problem import Problem
from siqe.orchestrator.progress import Progress
from siqe.orchestrator.result import Result, Step
from siqe.orchestrator.screening import Start, starts
from siqe.orchestrator.space import Spaces

#: Without `--fidelity`, layers are added until this weight is proved, past what `converged` needs.
AIM = 0.999
_ATTEMPTS = 4
_MOST_PARAMETERS = 4000
#: Amplitude updates, about a minute's worth, after which the defaults stop trying.
_PATIENCE = 4e10


@attrs.frozen(eq=False)
class _Candidate:
    shape: Circuit
    angles: np.ndarray
    layers: int
    verdict: Assessment
    details: dict[str, Any]

    @property
    def merit(self) -> tuple[bool, float, float]:
        certificate = self.verdict.certificate
        return certificate.holds, certificate.weight, -self.details["loss"]


def solve_ideal(problem: Problem, progress: Progress) -> Result:
    """Run the nested loop on the state-vector simulator."""
    options = problem.options
    folded = options.method == "folded"
    inverter = "exact" if options.inverter == "auto" else options.inverter
    if problem.target.gap_source == "kpm" or problem.target.shift_source == "kpm":
        progress("sharpening the shift", None)
        problem = attrs.evolve(problem, target=problem.locator.homed(problem.request))
    search = _Search(problem, progress)
    best = search.run()
    verdict = best.verdict
    return problem.result(
        shape=best.shape,
        angles=best.angles,
        state=verdict.state,
        energy=verdict.energy,
        variance=verdict.variance,
        certificate=verdict.certificate,
        inverter=None if folded else inverter,
        ansatz=search.ansatz,
        layers=best.layers,
        history=tuple(search.history),
        details=best.details,
        warnings=() if verdict.certificate.holds else (_advice(problem, search.ansatz, best),),
    )


class _Search:
    def __init__(self, problem: Problem, progress: Progress) -> None:
        self._problem, self._options, self._progress = problem, problem.options, progress
        self._rng = np.random.default_rng(problem.options.seed)
        self._aim = self._options.fidelity or AIM
        self._work = 0.0
        self.history: list[Step] = []
        self.ansatz = self._options.ansatz
        if self.ansatz == "auto":
            self.ansatz = default_ansatz(problem.symmetries)

    def run(self) -> _Candidate:
        """The best circuit of all attempts."""
        self._build(1, 0)  # refuses an ansatz that does not fit, before any solve
        self._progress("screening product states", None)
        ranked = starts(self._problem, Spaces(self._problem, keeps_numbers(self.ansatz)))
        blind = self._problem.target.level is None and self._options.inverter == "vqls"
        attempts = self._options.attempts or _ATTEMPTS * (3 if blind else 1)
        found: list[_Candidate] = []
        for attempt, start in enumerate(islice(cycle(ranked), attempts), 1):
            found.append(self._deepen(start, attempt))
            tired = self._work > _PATIENCE / 4 and not self._options.attempts
            if found[-1].verdict.certificate.holds or tired:
                break
        best = max(found, key=lambda candidate: candidate.merit)
        return attrs.evolve(best, details={**best.details, "attempts": len(found)})

    def _deepen(self, start: Start, attempt: int) -> _Candidate:
        options, size = self._options, len(start.space.system.basis)
        reference = start.reference
        if options.start == "random" and not keeps_numbers(self.ansatz):
            reference = 0
        elif options.start == "random":
            reference = int(self._rng.choice(start.space.system.basis))
        growing = options.layers is None or self.ansatz == "adapt"
        deepest = options.max_layers if options.layers is None else options.layers
        layers = 0 if self.ansatz == "adapt" else 1 if options.layers is None else options.layers
        shape = self._build(layers, reference)
        angles = self._fresh(shape.parameters, options.start == "random")
        found: list[_Candidate] = []
        while True:
            if deepest is not None:
                last = layers >= deepest
            else:
                freedom = size * (1 if self._problem.hamiltonian.is_real else 2)
                last = (
                    len(angles) >= min(4 * freedom + 40, _MOST_PARAMETERS) or self._work > _PATIENCE
                )
            descent = Descent(start, shape, options, self._rng, hasty=growing and not last)
            found.append(self._optimise(descent, start, shape, angles, layers, attempt))
            angles, verdict = found[-1].angles, found[-1].verdict
            reached = verdict.certificate.holds and verdict.certificate.weight >= self._aim
            if reached or last or _settled_elsewhere(verdict):
                return max(found, key=lambda candidate: candidate.merit)
            step = max(1, layers // (6 if self.ansatz == "adapt" else 2))
            step = step if deepest is None else min(step, deepest - layers)
            if self.ansatz == "adapt":
                b = descent.program.state(angles)
                slope, real = descent.loss(angles, b)[1], self._problem.hamiltonian.is_real
                shape = adaptive.extend(shape, start.space.system.basis, b, slope, step, not real)
                layers = shape.parameters
            else:
                shape = self._build(layers := layers + step, reference)
            if shape.parameters == len(angles):
                return max(found, key=lambda candidate: candidate.merit)
            added = self._fresh(shape.parameters - len(angles), False)
            angles = np.r_[angles, added * (self.ansatz != "adapt")]

    def _optimise(
        self,
        descent: Descent,
        start: Start,
        shape: Circuit,
        angles: np.ndarray,
        layers: int,
        attempt: int,
    ) -> _Candidate:
        def judge(theta: np.ndarray) -> Assessment:
            return assess(self._problem, start.space, shape, theta, descent.program.state(theta))

        angles = descent.run(angles)
        verdict = judge(angles)
        certificate = verdict.certificate
        enough = certificate.required if layers == self._options.layers else self._aim
        if (
            certificate.weight >= enough
            and self._options.method != "folded"
            and _off_centre(verdict)
        ):
            matched = descent.match_energy(angles)
            if (other := judge(matched)).certificate.holds:
                angles, verdict = matched, other
        self._work += descent.evaluations * shape.parameters * len(start.space.system.basis)
        stage = f"attempt {attempt}"
        self.history += [
            Step(stage=stage, energy=e, cost=c, layers=layers) for e, c in descent.trace
        ]
        self.history.append(Step(stage=stage, energy=verdict.energy, layers=layers))
        weight = verdict.certificate.weight
        fraction = np.log(max(1 - weight, 1 - self._aim)) / np.log(1 - self._aim)
        self._progress(f"{stage}, {layers} layers: weight ≥ {weight:.4f}", float(fraction))
        details = {
            "optimizer": descent.optimizer,
            "loss": descent.trace[-1][1] if descent.trace else 0.0,
            **descent.details(),
        }
        return _Candidate(shape, angles, layers, verdict, details)

    def _build(self, layers: int, reference: int) -> Circuit:
        h = self._problem.hamiltonian
        if self.ansatz == "adapt":
            bits = format(reference, f"0{h.qubits}b")
            return Circuit(h.qubits, (gates.x(q) for q, bit in enumerate(bits) if bit == "1"))
        return build_ansatz(self.ansatz, h, self._problem.symmetries, layers, reference)

    def _fresh(self, count: int, anywhere: bool) -> np.ndarray:
        """New angles. At exactly 0 many gradients vanish, so they start a little off it."""
        if anywhere:
            return self._rng.uniform(-np.pi, np.pi, count)
        return self._rng.normal(scale=0.05, size=count)


def _off_centre(verdict: Assessment) -> bool:
    level = verdict.level
    return bool(level and level.gap and abs(verdict.energy - level.energy) > 0.1 * level.gap)


def _settled_elsewhere(verdict: Assessment) -> bool:
    """Whether the state is already an eigenstate of another level, which no depth will mend."""
    if verdict.level is None:
        return verdict.certificate.weight > AIM and not verdict.certificate.on_target
    miss = abs(verdict.energy - verdict.level.energy)
    return verdict.certificate.weight < 0.5 and verdict.certificate.radius < 0.03 * miss


def _advice(problem: Problem, ansatz: str, best: _Candidate) -> str:
    options, verdict = problem.options, best.verdict
    if _settled_elsewhere(verdict):
        cause = "The search settled on a level other than the one asked for."
        tries = ["more --attempts", "another --seed"]
    elif verdict.certificate.weight >= verdict.certificate.required:
        cause = "The state's energy is not yet nearest the level asked for."
        tries = ["a higher --fidelity", "more --layers"]
    else:
        cause = f"The {ansatz} ansatz did not reach the level with {best.layers} layers."
        tries = [f"--max-layers {2 * max(best.layers, 1)}"]
        if options.layers is not None:
            tries = ["more --layers, or leave --layers out so that they are added as needed"]
        if ansatz != "adapt":
            tries.append("--ansatz adapt" if options.ansatz == "auto" else "--ansatz auto")
    if options.start != "auto":
        tries.append("--start auto")
    if options.method == "folded":
        tries.append("--method shift-invert")
    return f"{cause} Try {'; or '.join(tries)}."
