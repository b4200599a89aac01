"""The options of the fault-tolerant solvers."""

import attrs


@attrs.frozen(kw_only=True)
class FaultTolerantOptions:
    """How HHL, QSVT and filtering are sized. What is left out follows from Δ, r and ‖H‖."""
