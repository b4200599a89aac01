"""Flags that several commands share, made from the option groups."""

import inspect
from collections.abc import Callable, Collection
from typing import Annotated, Any

import typer

from siqe.settings import declared, flag, from_keywords, to_keywords

Command = Callable[..., None]

Hamiltonian = Annotated[
    str,
    typer.Argument(
        metavar="H",
        help="A file, - for standard input, or a model such as "
        "heisenberg:sites=12,disorder=8,seed=1 or molecule:LiH,bond=1.6,frozen=1.",
        show_default=False,
    ),
]
Json = Annotated[
    bool, typer.Option("--json", metavar="", help="Print one JSON object on standard output.")
]

_PANELS = {
    "TargetOptions": "Target",
    "Options": "Method",
    "SamplingOptions": "Shots",
    "FaultTolerantOptions": "Fault-tolerant solvers",
    "ScanOptions": "Scan",
    "FollowOptions": "Curve",
    "ReadOptions": "Reading the Hamiltonian",
}


def with_flags(*groups: type, omit: Collection[str] = ()) -> Callable[[Command], Command]:
    """Give a command one flag for each option of `groups`. It gets them in its `**flags`."""

    def decorate(command: Command) -> Command:
        own = inspect.signature(command).parameters.values()
        parameters = [p for p in own if p.kind is not p.VAR_KEYWORD]
        for cls in groups:
            parameters += [_parameter(o, f) for o, f in declared(cls) if f.name not in omit]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {p.name: p.annotation for p in parameters}
        return command

    return decorate


def keywords_for(cls: type, flags: dict[str, Any]) -> dict[str, Any]:
    """The flags of one group that the user gave, checked, as keywords."""
    names = {field.name for _, field in declared(cls)}
    given = {k: v for k, v in flags.items() if k in names and v is not None and v is not False}
    parsed = to_keywords(from_keywords(cls, given))
    return {name: parsed[name] for name in given}


def _parameter(owner: type, field: Any) -> inspect.Parameter:
    is_switch = field.default is False
    default = "" if is_switch or field.default is None else f" Default: {field.default}."
    spec = typer.Option(
        flag(field.name),
        *field.metadata["aliases"],
        help=field.metadata["help"] + default,
        metavar="" if is_switch else field.metadata["metavar"],
        show_default=False,
        rich_help_panel=_PANELS.get(owner.__name__),
    )
    return inspect.Parameter(
        field.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if is_switch else None,
        annotation=Annotated[bool if is_switch else str | None, spec],
    )
