"""A result in words, for the terminal and for notebooks."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape
from math import floor
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from siqe.orchestrator.result import Result

_SOURCES = {
    "user": "from your input",
    "exact": "from the exact spectrum",
    "kpm": "from a kernel-polynomial density of states",
    "factorisation": "from a density of states, sharpened by classical solves with H − σ",
    "measured": "from the measured matrix",
}
_CHECKS = {
    "spectrum": "the exact spectrum",
    "inertia": "the inertia of H − σ",
    "interval": "its energy interval against the gap",
    "measured spectrum": "the spectrum of the measured matrix",
    "none": "any check",
}


def facts(result: Result) -> list[tuple[str, str]]:
    """Pairs of a label and its text."""
    certificate = result.certificate
    error = f" ± {result.energy_error:.2g}" if result.energy_error else ""
    confidence = f", at {certificate.confidence:.1%} confidence" * (certificate.confidence < 1)
    proved = floor(certificate.weight * 1e6) / 1e6  # a lower bound must not round up
    place = "is" if certificate.on_target else "is not shown to be"
    check = _CHECKS.get(certificate.check, certificate.check)
    seed = result.options.get("seed")
    rows = [
        ("converged", "yes" if result.converged else "NO"),
        ("energy", f"{result.energy:.10g}{error}"),
        ("variance", f"{result.variance:.3g}; a level lies within {certificate.radius:.2g}"),
        (
            "certificate",
            f"weight ≥ {proved:.6f} ({certificate.bound} bound{confidence}; "
            f"{certificate.required:g} needed)",
        ),
        (
            "target",
            f"{place} the level asked for, by {check}",
        ),
    ]
    if result.overlap is not None:
        copies = f", {result.degeneracy}-fold degenerate" * (result.degeneracy != 1)
        level = f"level {result.index} at {result.exact_energy:.10g}{copies}"
        rows.append(("overlap", f"{result.overlap:.6f} with {level}, of {result.sector}"))
    method = result.method + (f" with the {result.inverter} inverter" if result.inverter else "")
    spent = f"{result.shots:,} shots in {result.circuits:,} circuits, " * bool(result.shots)
    layered = result.layers and result.ansatz != "adapt"
    layers = f", {_counted(result.layers, 'layer')}" if layered else ""
    counts = {"qubit": result.shape.qubits, "gate": len(result.shape), "angle": len(result.angles)}
    size = ", ".join(_counted(count, noun) for noun, count in counts.items())
    rows += [
        ("shift", f"{result.shift:.10g}, {_SOURCES.get(result.shift_source, result.shift_source)}"),
        ("gap", f"{result.gap:.4g}, {_SOURCES.get(result.gap_source, result.gap_source)}"),
        ("circuit", f"{result.ansatz}{layers}: {size}"),
        (
            "run",
            f"{method} on {result.backend}, {spent}seed {seed}, {result.seconds:.1f} s",
        ),
    ]
    if result.filter:
        success = result.details["polish"]["success"]
        rows.append(
            ("polish", f"degree {result.filter.degree}, succeeds with probability {success:.3g}")
        )
    if folder := result.options.get("out"):
        rows.append(("saved in", folder))
    return rows + [("note", warning) for warning in result.warnings]


def html_table(rows: Iterable[tuple[str, str]]) -> str:
    """Labelled lines as a table. The text is escaped."""
    cell = '<{0} style="text-align:left">{1}</{0}>'.format
    body = "".join(f"<tr>{cell('th', escape(a))}{cell('td', escape(b))}</tr>" for a, b in rows)
    return f"<table>{body}</table>"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
