"""The errors that siqe raises on purpose. Each message is one line that names the cause."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType


class SiqeError(Exception):
    """The base of siqe's errors. The command line prints it and exits with `exit_status`."""

    exit_status = 1


class InputError(SiqeError, ValueError):
    """The user's file, operator or option cannot be used."""

    exit_status = 2


class MissingExtraError(InputError, ImportError):
    """A feature needs an optional dependency that is not installed."""


class BackendError(SiqeError):
    """A backend refused, lost or failed a job."""


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or raise an error that gives the command which installs `extra`."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"this needs the '{extra}' extra ({error}): "
            f"in the siqe checkout, run  pip install '.[{extra}]'"
        ) from error


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one that is."""
    names = list(known)
    nearest = get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    hint = f"did you mean {nearest[0]!r}? " if nearest else ""
    return InputError(f"unknown {what} {name!r}: {hint}Choose from {', '.join(names)}")
