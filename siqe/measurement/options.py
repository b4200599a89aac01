"""The names that `mitigation` and `grouping` take. It imports nothing heavy."""

from collections.abc import Iterable

from siqe.errors import InputError, unknown

MITIGATIONS = ("readout", "zne", "cdr", "ddd", "twirl", "symmetry")
GROUPINGS = ("auto", "qubitwise", "commuting", "anticommuting", "none")


def parse_mitigation(value: str | Iterable[str]) -> str:
    """Check a list of techniques, and spell it in one way: "none", or as in "readout,zne"."""
    parts = value.split(",") if isinstance(value, str) else value
    if not isinstance(parts, Iterable):
        raise InputError(f"{value!r} is not a list of mitigation techniques")
    names = [name for part in parts if (name := str(part).strip().lower())]
    for name in names:
        if name not in ("none", *MITIGATIONS):
            raise unknown("mitigation", name, ("none", *MITIGATIONS))
    if "none" in names and len(set(names)) > 1:
        raise InputError("mitigation 'none' does not combine with a technique")
    return ",".join(name for name in MITIGATIONS if name in names) or "none"
