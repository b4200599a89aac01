"""`siqe solve`."""

from typing import Any

from siqe.cli.consent import ask
from siqe.cli.display import SaveState, finish, pausing, progress_bar
from siqe.cli.flags import Hamiltonian, Json, keywords_for, with_flags
from siqe.formats.options import ReadOptions
from siqe.orchestrator.options import Options


@with_flags(Options, ReadOptions)
def command(
    source: Hamiltonian, as_json: Json = False, save_state: SaveState = None, **flags: Any
) -> None:
    """Find one eigenstate, and the circuit that prepares it.

    Without --near or --index it finds the middle level.
    """
    keywords = keywords_for(Options, flags)

    from siqe.models.load import load
    from siqe.orchestrator.solve import solve

    h = load(source, **keywords_for(ReadOptions, flags))
    with progress_bar() as progress:
        result = solve(h, progress=progress, confirm=pausing(progress, ask), **keywords)
    finish(result, as_json, save_state)
