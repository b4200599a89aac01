"""What earlier runs tell a new one."""

import attrs

from siqe.orchestrator.result import Result


@attrs.frozen(kw_only=True, eq=False)
class Guide:
    """Steers a search, and has no part in its certificate.

    The search begins from the circuit and angles of `warm`, and afresh if that fails. It stays
    orthogonal to the states `avoid`, which picks a new member of a degenerate level. With `sharp`
    it goes on until the energy is within a thousandth of the gap from its level, if it can.
    """

    warm: Result | None = None
    avoid: tuple[Result, ...] = ()
    sharp: bool = False


UNGUIDED = Guide()
