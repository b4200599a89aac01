"""From integrals to qubits: the active space, the mapping and tapering."""

from collections.abc import Callable

import attrs

from siqe.errors import InputError
from siqe.formats import limits
from siqe.formats.options import ReadOptions
from siqe.operators.fermion_integrals import Integrals
from siqe.operators.pauli import Origin, PauliSum
from siqe.operators.tapering import taper

_CUTOFF = 1e-10


def active_orbitals(
    orbitals: int, electrons: tuple[int, int] | None, options: ReadOptions
) -> list[int]:
    """The orbitals that become qubits, checked against the electrons that must fit in them."""
    frozen, active = options.frozen or 0, options.active
    if frozen >= orbitals or (electrons and frozen > min(electrons)):
        most = min(orbitals - 1, *electrons or [orbitals])
        raise InputError(f"--frozen {frozen}: at most {most} of these orbitals can be frozen")
    if not isinstance(active, tuple):
        active = tuple(range(frozen, min(frozen + (active or orbitals - frozen), orbitals + 1)))
    if active[0] < frozen or active[-1] >= orbitals:
        raise InputError(f"--active: only orbitals {frozen} to {orbitals - 1} can be active")
    if electrons and max(electrons) - frozen > len(active):
        raise InputError(
            f"--active: {sum(electrons) - 2 * frozen} electrons do not fit in {len(active)} "
            "orbitals; freeze the filled ones with --frozen"
        )
    advice = "choose fewer with --frozen and --active"
    limits.check(len(active), limits.ACTIVE_ORBITALS, "active orbitals", advice)
    limits.check(frozen + len(active), limits.KEPT_ORBITALS, "frozen and active orbitals")
    return list(active)


def electronic_operator(
    orbitals: int,
    electrons: tuple[int, int] | None,
    among: Callable[[list[int]], Integrals],
    options: ReadOptions,
    origin: Origin,
) -> PauliSum:
    """The qubit operator that `options` ask for, with each step noted in its origin.

    `among` gives the integrals of some of the orbitals, so that the others cost no memory.
    """
    notes, frozen = list(origin.notes), options.frozen or 0
    active = active_orbitals(orbitals, electrons, options)
    integrals = among([*range(frozen), *active]).with_frozen(frozen)
    if len(active) < orbitals:
        listed = ",".join(map(str, active))
        notes.append(f"of {orbitals} orbitals, {frozen} are frozen and these are active: {listed}")
    cutoff = _CUTOFF if options.cutoff is None else options.cutoff
    integrals, dropped = integrals.without_noise(cutoff)
    if dropped and (dropped > 1e-14 or options.cutoff):
        notes.append(f"integrals up to {dropped:.1e} count as zero (--cutoff 0 keeps them)")
    mapping = options.mapping or "jordan-wigner"
    notes.append(f"{mapping} mapping; orbital p gives modes 2p (up) and 2p+1 (down)")
    counted = integrals.electrons if mapping == "jordan-wigner" else None
    origin = attrs.evolve(origin, notes=tuple(notes), electrons=sum(counted) if counted else None)
    h = attrs.evolve(integrals.to_qubits(mapping), origin=origin)
    if options.taper or options.taper_state:
        return tapered(h, options.taper_state or integrals.hartree_fock(mapping))
    return h


def tapered(h: PauliSum, state: str) -> PauliSum:
    """`h` in the parity sector of a basis state, with the qubits kept noted in its origin."""
    if h.dimension is not None:
        raise InputError("--taper does not apply to a padded matrix")
    smaller, kept = taper(h, state)
    note = f"tapered in the sector of |{state}⟩, keeping qubits {','.join(map(str, kept))}"
    origin = attrs.evolve(h.origin, notes=(*h.origin.notes, note), electrons=None)
    return attrs.evolve(smaller, origin=origin)
