"""The options of reading a Hamiltonian."""

import attrs


@attrs.frozen(kw_only=True)
class ReadOptions:
    """How to read a file. These are the keywords of `siqe.load`."""
