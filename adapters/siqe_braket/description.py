"""Read a device's limits, native gates and error rates from what Braket says of it."""

from collections.abc import Iterable, Mapping
from statistics import median
from typing import Any

import networkx

from siqe.backends.protocol import Capabilities
from siqe.errors import InputError
from siqe_braket.dialects import DIALECTS, Dialect

PROGRAM = "braket.ir.openqasm.program"
PROGRAM_SET = "braket.ir.openqasm.program_set"
#: Without program sets each circuit is a task of its own. This many go under one handle.
_TASKS_PER_JOB = 100
#: Braket gives a coupler that failed its calibration a fidelity of about one half.
_BROKEN = 0.25


def describe(
    name: str, properties: Mapping[str, Any], *, qpu: bool
) -> tuple[Capabilities, Dialect]:
    """The capabilities of a device, and the dialect to address it in."""
    if PROGRAM not in properties.get("action", {}):
        raise InputError(f"{name} does not run gate circuits: choose another device")
    paradigm = properties["paradigm"]
    dialect = _dialect(name, paradigm["nativeGateSet"]) if qpu else DIALECTS["prx-cz"]
    calibration = properties.get("standardized") or {}
    pairs = {
        frozenset(map(int, pair.split("-"))): _error(entry["twoQubitGateFidelity"])
        for pair, entry in (calibration.get("twoQubitProperties") or {}).items()
    }
    coupling = _coupling(name, paradigm["connectivity"], pairs) if qpu else None
    singles = [
        fidelity
        for entry in (calibration.get("oneQubitProperties") or {}).values()
        for fidelity in entry["oneQubitFidelity"]
    ]
    sets = properties["action"].get(PROGRAM_SET, {})
    fewest, most = properties["service"]["shotsRange"]
    capabilities = Capabilities(
        len({q for pair in coupling for q in pair}) if coupling else paradigm["qubitCount"],
        min_shots=max(1, fewest),
        max_shots=most,
        max_circuits=sets.get("maximumExecutables") or _TASKS_PER_JOB,
        max_job_shots=sets.get("maximumTotalShots") or None,
        gates=dialect.gates,
        coupling=coupling,
        paid=True,
        noisy=qpu,
        one_qubit_error=_error(
            calibration.get("singleQubitFidelity") or _named(singles, "RANDOMIZED_BENCHMARKING")
        ),
        two_qubit_error=_median(pairs.values()) or _error(calibration.get("twoQubitGateFidelity")),
        readout_error=_error(calibration.get("readoutFidelity") or _named(singles, "READOUT")),
    )
    return capabilities, dialect


def _dialect(name: str, native: Iterable[str]) -> Dialect:
    gates = {gate.lower() for gate in native}
    for dialect in DIALECTS.values():
        if dialect.gates <= gates:
            return dialect
    raise InputError(
        f"siqe cannot write the native gates of {name} ({', '.join(sorted(gates))}): "
        "choose another device"
    )


def _coupling(
    name: str, connectivity: Mapping[str, Any], errors: Mapping[frozenset[int], float | None]
) -> frozenset[tuple[int, int]] | None:
    """The largest connected part of the device, without its broken couplers."""
    if connectivity["fullyConnected"]:
        return None
    pairs = [
        (int(a), int(b)) for a, ends in connectivity["connectivityGraph"].items() for b in ends
    ]
    working = [pair for pair in pairs if (errors.get(frozenset(pair)) or 0.0) < _BROKEN]
    if not working:
        raise InputError(f"{name} reports no working coupler: choose another device")
    largest = max(networkx.connected_components(networkx.Graph(working)), key=len)
    return frozenset(pair for pair in working if pair[0] in largest)


def _named(fidelities: Iterable[Mapping[str, Any]], kind: str) -> list[Mapping[str, Any]]:
    return [entry for entry in fidelities if (entry.get("fidelityType") or {}).get("name") == kind]


def _error(fidelities: Iterable[Mapping[str, Any]] | None) -> float | None:
    return _median(1 - entry["fidelity"] for entry in fidelities or ())


def _median(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return median(known) if known else None
