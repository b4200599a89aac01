"""A run on shots: plan, ask, search, certify, and try again while the cap allows."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import attrs

from siqe.backends.protocol import Backend
from siqe.errors import InputError
from siqe.inverters.frame import Candidate
from siqe.measurement.journal import Journal, refuse_paid
from siqe.measurement.runner import Runner
from siqe.orchestrator.certificate import Certificate
from siqe.orchestrator.noise import Noise, noise_of
from siqe.orchestrator.plan import Plan, plan_of
from siqe.orchestrator.problem import Problem
from siqe.orchestrator.progress import Progress, silent
from siqe.orchestrator.result import FILE_NAME, Result
from siqe.orchestrator.sampled_certificate import STAGE, Evidence, demand, examine, judge
from siqe.orchestrator.searches import Forecast, backend_of, search_for
from siqe.orchestrator.session import Search, Session
from siqe.settings import to_keywords

Confirm = Callable[[Plan], bool]

#: Beyond this, counts of shots lose their last digits in floating point.
MOST_SHOTS = 10**15
_ATTEMPTS = 4
#: A second try must be able to spend this multiple of the last certificate's shots.
_WORTH_RETRYING = 1.3


def solve_sampled(
    problem: Problem, progress: Progress = silent, confirm: Confirm | None = None
) -> Result:
    """Run on the problem's backend within the cap, with a journal if there is a folder for it."""
    options, backend = problem.options, backend_of(problem)
    progress("planning", None)
    session, search = begin(problem, backend, progress)
    if session.exact:
        return run(session, search)
    forecast = Forecast.of(session, search)
    session.runner.check_width(max(stage.shape.qubits for stage in forecast.demands))
    cap = options.sampling.shots or forecast.budget
    if cap < forecast.least:
        raise InputError(
            f"--shots {cap} is too few: one step and an energy take at least {forecast.least}, "
            f"and a certificate about {forecast.expected:.2g}"
        )
    if min(cap, forecast.budget) > MOST_SHOTS:
        raise InputError(
            f"a gap of {problem.target.gap:.3g} takes about {forecast.expected:.2g} shots: "
            f"give --shots of at most {MOST_SHOTS:.0g} for the best state within that"
        )
    if options.out is not None:
        refuse_paid(options.out)
    consent(session, search, cap, confirm)
    with ExitStack() as stack:
        journal = None
        if options.out is not None:
            journal = stack.enter_context(_new_journal(problem, backend, cap, Path(options.out)))
        return run(*begin(problem, backend, progress, cap, journal))


def begin(
    problem: Problem,
    backend: Backend,
    progress: Progress,
    cap: int | None = None,
    journal: Journal | None = None,
) -> tuple[Session, Search]:
    """A run that has taken no shot yet."""
    options = problem.options
    mitigation = options.sampling.mitigation
    runner = Runner(
        backend, seed=options.seed or 0, cap=cap, mitigation=mitigation, journal=journal
    )
    session = Session(problem, runner, progress)
    return session, search_for(session)


def consent(session: Session, search: Search, cap: int, confirm: Confirm | None) -> None:
    """On a paid backend, go on only with a yes to the plan."""
    backend = session.runner.backend
    if not backend.capabilities.paid or session.problem.options.sampling.yes:
        return
    if confirm is None or not confirm(plan_of(session, search, cap)):
        raise InputError(
            f"nothing was submitted: {backend.name} is paid, and up to {cap:,} shots need a yes "
            "to the plan (--yes, or yes=True)"
        )


def file_digest(source: str) -> tuple[str, str] | None:
    """The full path and SHA-256 of a Hamiltonian's source, if that is a file."""
    try:
        path = Path(source).resolve()
        return (
            (str(path), hashlib.sha256(path.read_bytes()).hexdigest()) if path.is_file() else None
        )
    except (OSError, ValueError):
        return None


def run(session: Session, search: Search) -> Result:
    """Search and certify, until a certificate holds or nothing more can be gained.

    Every decision reads the runner's cap afresh, so that a replay from a journal repeats it.
    """
    runner, attempts = session.runner, session.problem.options.attempts or _ATTEMPTS
    forecast = Forecast.of(session, search)
    session.expected = min(forecast.expected, runner.remaining)
    effort, attempt, tries = 1.0, 0, 0
    while True:
        attempt += 1
        session.open_attempt()
        hopeful = search.advance(effort)
        candidate, before = search.candidate, runner.spent.shots
        evidence = examine(session, candidate, math.sqrt(attempt), attempt)
        session.record(STAGE, evidence.energy, evidence.energy_error)
        survey, described = search.survey, search.describe()
        noise = noise_of(session, demand(session, candidate).shape)
        ideal = judge(session, evidence, survey, 0.0)
        certificate = judge(
            session, evidence, survey, session.reach if noise.bias is None else noise.bias
        )
        tries += not session.starved
        least = max(forecast.least, _WORTH_RETRYING * (runner.spent.shots - before))
        if certificate.holds or tries >= attempts or runner.remaining < least:
            break
        if ideal.weight >= ideal.required and (noise.bias != 0 or ideal.on_target):
            hopeful = noise.can_certify and ideal.on_target
        elif ideal.weight >= ideal.required:
            if search.redirect():
                continue
            break
        if not (hopeful or session.starved):
            break
        effort *= 1 if session.starved else 2
    return _result(session, candidate, evidence, (certificate, ideal), noise, described, forecast)


def _new_journal(problem: Problem, backend: Backend, cap: int, folder: Path) -> Journal:
    h = problem.hamiltonian
    settings = {
        "command": "solve",
        "options": to_keywords(problem.options),
        "cap": cap,
        "avoid": [result.to_dict() for result in problem.guide.avoid],
        "hamiltonian": h.to_dict(),
        "file": file_digest(h.origin.source),
    }
    paid = backend.capabilities.paid
    journal = Journal.create(folder, settings=settings, fingerprint=h.fingerprint(), paid=paid)
    (folder / FILE_NAME).unlink(missing_ok=True)
    return journal


def _result(
    session: Session,
    candidate: Candidate,
    evidence: Evidence,
    certificates: tuple[Certificate, Certificate],
    noise: Noise,
    described: dict[str, Any],
    forecast: Forecast,
) -> Result:
    problem, runner, gap = session.problem, session.runner, session.tolerances.gap
    certificate, ideal = certificates
    details = described.pop("details") | session.tolerances.to_dict()
    details |= {"variance_bound": evidence.bound, "sector_source": _sector_source(problem)}
    if not session.exact:
        details |= {
            "shots_by_stage": {name: tally.shots for name, tally in runner.stages.items()},
            "jobs": runner.spent.jobs,
            "cap": runner.cap,
            "planned_shots": forecast.budget,
        }
    if runner.mitigation.names:
        details |= {
            "raw_energy": evidence.raw_energy,
            "raw_energy_error": evidence.raw_energy_error,
        }
    warnings = details.pop("warnings", [])
    if noise.bias != 0:
        details["noise"] = attrs.asdict(noise) | {"weight_without_noise": ideal.weight}
        warnings.append(_noise_warning(noise, bool(runner.mitigation.names)))
    measured = {}
    if gap < 0.9 * problem.target.gap and problem.target.level is None:
        measured = {"gap": gap, "gap_source": "measured"}
        warnings.append(f"The shots show a level about {gap:.3g} away, nearer than the gap given.")
    if not certificate.holds:
        warnings.append(_advice(session, candidate, ideal, noise, details))
    result = problem.result(
        shape=candidate.shape,
        angles=candidate.angles,
        energy=evidence.energy,
        energy_error=evidence.energy_error,
        variance=evidence.variance,
        certificate=certificate,
        shots=runner.spent.shots,
        circuits=runner.spent.circuits,
        warnings=warnings,
        details=details,
        history=tuple(session.history),
        **described | measured,
    )
    return _vetoed(result)


def _vetoed(result: Result) -> Result:
    """Withdraw a certificate that the classical spectrum, if at hand, shows to be false."""
    claim = result.certificate
    if not claim.holds or result.overlap is None or result.overlap >= claim.weight - 1e-9:
        return result
    note = (
        f"The shots certified weight {claim.weight:.4f}, but the classical spectrum gives "
        f"{result.overlap:.4f}. Check --gap, and the backend's noise."
    )
    return attrs.evolve(
        result,
        certificate=attrs.evolve(claim, on_target=False, check="spectrum"),
        warnings=(*result.warnings, note),
        details=result.details | {"vetoed": True},
    )


def _sector_source(problem: Problem) -> str:
    if problem.options.start not in ("auto", "random"):
        return "user"
    return "searched" if problem.target.level is None else problem.target.shift_source


def _noise_warning(noise: Noise, mitigated: bool) -> str:
    size = "an unknown amount" if noise.bias is None else f"about {noise.bias:.2g}"
    left = " before mitigation, which leaves an unknown part of that" * mitigated
    return (
        f"The error bar covers shot noise only, not the whole error: device noise may move the "
        f"energy by {size}{left}."
    )


def _advice(
    session: Session,
    candidate: Candidate,
    ideal: Certificate,
    noise: Noise,
    details: dict[str, Any],
) -> str:
    """Why the run did not converge, and what to try."""
    options = session.problem.options
    if ideal.weight >= ideal.required:
        if noise.bias != 0:
            return (
                "The shots alone show an eigenstate, but the device is too noisy to certify "
                "it. Try a lower --fidelity or a quieter device."
            )
        if ideal.check == "none":
            return (
                "The state is an eigenstate. To show that it is the target, give --near and --gap."
            )
        return (
            "The state is an eigenstate, but is not shown to be the one asked for. "
            "Try a --near closer to the level, a --sector, or another --start."
        )
    closed = details.get("closed", True)
    if session.starved or (closed and session.runner.remaining < session.runner.spent.shots):
        last = demand(session, candidate)
        how = (
            f"`siqe resume {options.out} --shots N` goes on from here"
            if options.out
            else "Raise --shots"
        )
        return f"The shots ran out, and a certificate alone takes about {last.shots:.2g}. {how}."
    if not closed:
        return "The level needs more states than the tangents reach. Try a larger --tangents."
    return (
        "The search stalled. Try more --attempts, or leave out --ansatz, --layers and --inverter."
    )
