"""Recognise a file or an object, and read it."""

import os
from typing import Any

from siqe.formats.matrices import matrix_operator
from siqe.formats.options import ReadOptions
from siqe.formats.text import read_text
from siqe.operators.pauli import PauliSum


def read_file(path: str | os.PathLike[str], options: ReadOptions) -> PauliSum:
    """The operator in a file."""
    rows = [line.split() for line in read_text(path).splitlines() if line.strip()[:1] not in "#"]
    return PauliSum.from_labels((label, float(value)) for value, label in rows)


def convert(source: Any, options: ReadOptions) -> PauliSum:
    """The operator in an object."""
    if isinstance(source, PauliSum):
        return source
    if hasattr(source, "shape"):
        return matrix_operator(source, options, "matrix")
    return PauliSum.from_labels(source)
