"""One operator's expectation value in one circuit's state, with its standard error."""

from __future__ import annotations

import os
import secrets
from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from siqe.backends.protocol import Backend
from siqe.backends.registry import get_backend
from siqe.circuits.ir import Circuit, Parameter
from siqe.errors import InputError
from siqe.measurement.journal import FILE_NAME, Journal
from siqe.measurement.options import GROUPINGS, parse_mitigation
from siqe.measurement.probe import Probe, measure
from siqe.measurement.reading import Reading, total
from siqe.measurement.runner import Runner, Tally
from siqe.measurement.scheme import Scheme
from siqe.models.load import load
from siqe.operators import bits
from siqe.operators.pauli import PauliSum
from siqe.operators.sector import Sector
from siqe.operators.symmetry import find_symmetries, parse_sector
from siqe.settings import choice, option, switch, whole
from siqe.simulator.statevector import expectation, simulate
from siqe.storage import write_document

DEFAULT_SHOTS = 10_000
#: A pilot takes one shot in this many, and runs only if its circuits average `_PILOT_SHOTS` each.
_PILOT_PART = 10
_PILOT_SHOTS = 100
_WIDEST_CHECKED = 24


@attrs.frozen(kw_only=True)
class Estimate:
    """⟨O⟩ and its standard error, after mitigation and before it.

    `error` covers the shots, those of mitigation included. It does not cover the bias that a
    device's noise leaves, and `warnings` says when there is one. `seed` repeats a simulated run.
    """

    value: float
    error: float = 0.0
    raw_value: float
    raw_error: float = 0.0
    shots: int = 0
    circuits: int = 0
    jobs: int = 0
    backend: str
    grouping: str | None = None
    groups: int = 0
    mitigation: str = "none"
    seed: int | None = None
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Plain values that JSON can hold."""
        return attrs.asdict(self)

    def __str__(self) -> str:
        if not self.error:
            return f"{self.value:.12g} (exact)"
        places = max(0, 1 - int(np.floor(np.log10(self.error))))
        text = f"{self.value:.{places}f} ± {self.error:.{places}f}"
        if self.mitigation != "none":
            text += f" (raw {self.raw_value:.{places}f}, mitigated by {self.mitigation})"
        cost = f"{self.shots} shots of {self.circuits} circuits on {self.backend}"
        return "\n".join([f"{text} from {cost}", *self.warnings])


@attrs.frozen(kw_only=True)
class _Options:
    shots: int | None = option(None, whole(1), "")
    seed: int | None = option(None, whole(), "")
    mitigation: str = option("none", parse_mitigation, "")
    grouping: str = option("auto", choice(*GROUPINGS), "")
    sector: str | None = option(None, str, "")


def estimate(
    circuit: Circuit,
    operator: Any,
    *,
    backend: str | Backend = "statevector",
    shots: float | None = None,
    seed: int | None = None,
    mitigation: str | Iterable[str] = "none",
    grouping: str = "auto",
    sector: str | None = None,
    out: str | os.PathLike[str] | None = None,
    yes: bool = False,
) -> Estimate:
    """Measure `operator`, which is anything that `siqe.load` takes, in the state of `circuit`.

    "statevector" gives the exact value. Any other backend spends `shots` in all, mitigation
    included (10,000 by default), and a paid one needs `yes=True`. `sector` names the symmetry to
    post-select on, where the circuit is too wide to find it by simulation. With `out`, every count
    is journalled there, and the same call again continues from them.
    """
    options = _Options(
        shots=shots, seed=seed, mitigation=mitigation, grouping=grouping, sector=sector
    )
    h = load(operator)
    _check(circuit, h)
    if isinstance(backend, str) and backend.strip().lower() == "statevector":
        if options.mitigation != "none":
            raise InputError("statevector has no noise to mitigate: choose a sampling backend")
        value = float(expectation(h, simulate(circuit)).real)
        return _saved(Estimate(value=value, raw_value=value, backend="statevector"), out)

    device = get_backend(backend)
    limits, cap = device.capabilities, options.shots or DEFAULT_SHOTS
    dry = Runner(device, seed=0, mitigation=options.mitigation)
    dry.check_width(circuit.qubits)
    allowed = _sector(circuit, h, options.sector) if "symmetry" in dry.mitigation.names else None
    scheme = Scheme.of(
        [h], options.grouping, two_qubit_error=limits.two_qubit_error, sector=allowed
    )
    probes = _probes(circuit, scheme, cap, dry)
    if limits.paid and not switch(yes):
        cost = sum((dry.cost(p.requests(dry.mitigation.least_shots)) for p in probes), Tally())
        raise InputError(
            f"{device.name} is paid, and this would run {cost.shots} shots of about "
            f"{cost.circuits} circuits in {cost.jobs} jobs: pass yes=True to submit them"
        )
    settings = {
        "command": "estimate",
        "backend": device.name,
        **attrs.asdict(attrs.evolve(options, shots=cap)),
        "circuit": circuit.to_dict(),
        "operator": h.to_dict(),
    }
    if options.seed is None:
        settings["seed"] = secrets.randbits(32)
    opened = nullcontext() if out is None else _journal(Path(out), settings, h, limits.paid, seed)
    with opened as journal:
        chosen = (journal.settings if journal else settings)["seed"]
        runner = Runner(device, seed=chosen, cap=cap, mitigation=dry.mitigation, journal=journal)
        reading = _measured(runner, probes)
        warnings = []
        if limits.noisy and len(scheme):
            warnings.append(
                "The error bar covers shot noise only: device noise also biases the value."
            )
        if allowed and not any(setting.sector for setting in scheme.settings):
            warnings.append("No basis of this grouping shows the symmetry: no shot was dropped.")
        result = Estimate(
            value=float(reading.values[0]),
            error=float(reading.errors[0]),
            raw_value=float(reading.raw.values[0]),
            raw_error=float(reading.raw.errors[0]),
            **attrs.asdict(runner.spent),
            backend=device.name,
            grouping=scheme.grouping,
            groups=len(scheme),
            mitigation=options.mitigation,
            seed=chosen,
            warnings=tuple(warnings),
        )
        return _saved(result, out)


def _check(circuit: Circuit, h: PauliSum) -> None:
    if not isinstance(circuit, Circuit):
        raise InputError(
            f"the circuit must be a siqe.Circuit, such as result.circuit, "
            f"not a {type(circuit).__name__}"
        )
    if circuit.parameters:
        raise InputError(f"the circuit has {circuit.parameters} free angles: bind them first")
    if circuit.qubits != h.qubits:
        raise InputError(f"the circuit has {circuit.qubits} qubits and the operator {h.qubits}")
    if not np.isfinite(
        [g.angle for g in circuit.gates if not isinstance(g.angle, Parameter)]
    ).all():
        raise InputError("a circuit's angle is not finite")


def _probes(circuit: Circuit, scheme: Scheme, shots: int, runner: Runner) -> list[Probe]:
    """The pilot, if the shots allow one, and the main measurement."""
    least = len(scheme) * runner.mitigation.least_shots
    if shots < least:
        raise InputError(
            f"{shots} shots are too few for {len(scheme)} groups with mitigation "
            f"{runner.mitigation}: the least is {least}"
        )
    pilot = shots // _PILOT_PART
    if len(scheme) < 2 or pilot < _PILOT_SHOTS * len(scheme) * runner.mitigation.circuits:
        return [Probe(circuit, (), scheme, shots)]
    return [Probe(circuit, (), scheme, part) for part in (pilot, shots - pilot)]


def _measured(runner: Runner, probes: list[Probe]) -> Reading:
    """The weights are fixed before any shot: weights that followed the pilot would bias it."""
    shots = sum(probe.shots for probe in probes)
    parts, shares = [], None
    for stage, probe in zip(("pilot", "main")[-len(probes) :], probes, strict=True):
        (result,) = measure(runner, [attrs.evolve(probe, shares=shares)], stage)
        parts.append(result.reading.scaled(probe.shots / shots))
        shares = result.shares
    return total(parts)


def _sector(circuit: Circuit, h: PauliSum, text: str | None) -> Sector:
    """The quantum numbers that the operator conserves and the circuit's ideal state has."""
    symmetries = find_symmetries(h)
    named = parse_sector(text, h, symmetries) if text else None
    if circuit.qubits > _WIDEST_CHECKED:
        if not named:
            raise InputError("to post-select so wide a circuit, give its sector: 'particles=N'")
        return named
    weights = np.abs(simulate(circuit)) ** 2
    states = np.flatnonzero(weights > 1e-12 / len(weights))
    if named:
        if not named.contains(states).all():
            raise InputError(f"the circuit's state is not inside the sector {text}")
        return named

    def fixed(groups: Iterable[tuple[int, ...]], modulus: int) -> tuple[Any, ...]:
        ones = {g: np.bitwise_count(states & bits.mask(g, h.qubits)) % modulus for g in groups}
        return tuple((group, int(n[0])) for group, n in ones.items() if (n == n[0]).all())

    numbers = [*symmetries.numbers, *[tuple(range(h.qubits))] * symmetries.conserves_particles]
    counts = fixed(numbers, h.qubits + 1)
    found = Sector(
        h.qubits, counts, fixed({*numbers, *symmetries.parities} - {g for g, _ in counts}, 2)
    )
    if not found.counts and not found.parities:
        raise InputError(
            "mitigation by symmetry needs a particle number or parity that the operator conserves "
            "and the circuit's state has: there is none"
        )
    return found


def _journal(
    folder: Path, settings: dict[str, Any], h: PauliSum, paid: bool, seed: int | None
) -> Journal:
    """The folder's journal if it is of this very estimate, and otherwise a new one."""
    if (folder / FILE_NAME).is_file():
        journal = Journal.open(folder)
        before = journal.settings
        names = ["command", "backend", "shots", "mitigation", "grouping", "sector"]
        names += ["seed"] * (seed is not None)
        differing = [name for name in names if before.get(name) != settings[name]]
        if journal.fingerprint != h.fingerprint():
            differing.append("operator")
        if before.get("circuit") != settings["circuit"]:
            differing.append("circuit")
        if not differing:
            return journal
        journal.close()
        if "command" in differing:
            raise InputError(f"{folder} holds another kind of run: choose another folder")
        if journal.paid and journal.cap:
            raise InputError(
                f"{folder} holds paid results for another {differing[0]}: "
                "repeat that call to continue it, or choose another folder"
            )
    return Journal.create(folder, settings=settings, fingerprint=h.fingerprint(), paid=paid)


def _saved(result: Estimate, out: str | os.PathLike[str] | None) -> Estimate:
    if out is not None:
        write_document(Path(out) / "estimate.json", "estimate", 1, result.to_dict())
    return result
