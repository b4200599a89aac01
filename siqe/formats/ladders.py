"""Fermionic operators written as products of ladder operators."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from siqe.errors import InputError
from siqe.formats import limits
from siqe.formats.numbers import to_number
from siqe.formats.options import ReadOptions
from siqe.formats.text import lines, located, shown, without_comments
from siqe.operators.fermion import map_fermions
from siqe.operators.pauli import Origin, PauliSum

#: Modes, each with 1 to create or 0 to annihilate, and a coefficient: OpenFermion's form.
LadderTerm = tuple[Sequence[tuple[int, int]], complex]

#: One term as FermionOperator, InteractionOperator and PennyLane's FermiSentence print it.
_TERMS = (
    re.compile(r"(?P<value>[^\[\]]+)\[(?P<factors>[\d^ ]*+)\] *+\+?"),
    re.compile(r"\((?P<factors>(?:\(\d++, [01]\),? ?)*+)\) (?P<value>.+)"),
    re.compile(r"(?:\+ )?(?P<value>[^*]+)\* (?:I|(?P<factors>(?:a⁺?\(\d++\) ?)++))"),
)
_FACTOR = re.compile(r"(⁺?)\(?(\d+)(\^|, [01])?")


def read_ladder_text(text: str, options: ReadOptions, kind: str) -> PauliSum:
    """A printed fermionic operator, one term a line."""
    return ladder_operator(_printed(without_comments(text)), options, kind)


def ladder_operator(
    terms: Iterable[LadderTerm], options: ReadOptions, kind: str, modes: int = 1
) -> PauliSum:
    """Map the terms to qubits: one for each mode up to the highest, and at least `modes`."""
    shapes: dict[tuple[bool, ...], list[Any]] = defaultdict(list)
    strings = 0
    for factors, coefficient in terms:
        limits.check(len(factors), limits.LADDERS, "ladder operators in one term")
        for mode, action in factors:
            if not isinstance(mode, int | np.integer) or mode < 0 or action not in (0, 1):
                raise InputError(f"{shown(factors)} is no product of ladder operators")
            modes = max(modes, int(mode) + 1)
        strings += 1 << len(factors)
        limits.check(modes, limits.QUBITS, "modes")
        limits.check(strings, limits.VALUES, "Pauli strings to add up for these fermionic terms")
        limits.check(strings * modes, limits.LETTERS, "terms times qubits")
        shapes[tuple(bool(a) for _, a in factors)].append(([m for m, _ in factors], coefficient))
    if not shapes:
        raise InputError("there is no term in it")
    products = [
        (creates, np.array([m for m, _ in rows], int), np.array([c for _, c in rows], complex))
        for creates, rows in shapes.items()
    ]
    mapping = options.mapping or "jordan-wigner"
    origin = Origin(
        "", kind, (f"{mapping} mapping of {modes} fermionic modes, in their own order",)
    )
    return attrs.evolve(map_fermions(modes, products, mapping), origin=origin)


def _printed(text: str) -> Iterator[LadderTerm]:
    unfinished = 0
    for place, line in lines(text):
        with located(f"line {place}"):
            match = next(filter(None, (term.fullmatch(line) for term in _TERMS)), None)
            if match is None:
                raise InputError(f"{shown(line)} is cut short, or is no term such as 0.5 [1^ 0]")
            factors = [
                (int(mode[:12]), int(bool(plus) or mark in ("^", ", 1")))
                for plus, mode, mark in _FACTOR.findall(match["factors"] or "")
            ]
            coefficient = to_number(match["value"])
        unfinished = place if line.endswith("+") else 0
        yield factors, coefficient
    if unfinished:
        raise InputError(f"line {unfinished} is cut short: no term follows its +")
