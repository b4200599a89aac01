"""Prepare highly excited eigenstates on quantum computers by shift and invert.

Names load on first use, so that `siqe --help` does not wait for NumPy or Numba.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "BackendError": "errors",
    "InputError": "errors",
    "SiqeError": "errors",
    "PauliSum": "operators.pauli",
    "load": "models.load",
    "Circuit": "circuits.ir",
    "Gate": "circuits.ir",
    "Parameter": "circuits.ir",
    "simulate": "simulator.statevector",
    "get_backend": "backends.registry",
    "Estimate": "measurement.estimator",
    "estimate": "measurement.estimator",
    "estimate_all": "measurement.estimator",
    "Result": "orchestrator.result",
    "solve": "orchestrator.solve",
    "plan": "orchestrator.plan",
    "resume": "orchestrator.resume",
    "scan": "studies.scan",
    "follow": "studies.follow",
    "Guide": "orchestrator.guide",
    "Scan": "studies.scan_result",
    "Curve": "studies.curve",
    "Observation": "studies.observation",
    "observe": "studies.observables",
    "magnetisation": "studies.observables",
    "dipole": "studies.observables",
    "transition": "studies.observables",
    "greens_function": "studies.response",
    "entanglement_entropy": "studies.dynamics",
    "quench": "studies.dynamics",
    "Plan": "orchestrator.plan",
    "Sweep": "studies.sweep_result",
    "plan_sweep": "studies.sweep",
    "reproduce": "studies.reproduce",
    "report": "studies.report",
    "sweep": "studies.sweep",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'siqe' has no attribute {name!r}")
    return getattr(import_module(f"siqe.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
