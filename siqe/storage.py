"""Versioned JSON documents, written so that a crash leaves the old file or the new one."""

import json
import os
from pathlib import Path
from typing import Any

from siqe.errors import InputError, SiqeError


def write_file(path: Path, content: str | bytes) -> None:
    """Replace `path` atomically, creating its folder."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise SiqeError(f"cannot write {path}: {error.strerror or error}") from error


def write_document(path: Path, kind: str, version: int, body: dict[str, Any]) -> None:
    """Store `body` under the format name `siqe.<kind>` and its version."""
    document = {"format": f"siqe.{kind}", "version": version, **body}
    write_file(path, json.dumps(document, allow_nan=False) + "\n")


def read_document(path: Path, kind: str, version: int) -> dict[str, Any]:
    """Read what `write_document` stored, at `version` or an earlier one."""
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}") from error
    if not isinstance(document, dict) or document.get("format") != f"siqe.{kind}":
        raise InputError(f"{path} is not a siqe {kind}")
    found = document.get("version")
    if not isinstance(found, int) or found > version:
        raise InputError(
            f"{path} has format version {found}, and this siqe reads up to {version}: upgrade siqe"
        )
    return document
