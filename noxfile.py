"""Checks and benchmarks. `nox` runs what CI runs, and `nox --list` shows the rest."""

import os
from pathlib import Path

import nox

nox.options.sessions = ["check"]
nox.options.reuse_existing_virtualenvs = True

PYTHONS = ["3.11", "3.12"]
VENDORS = ["ibm", "braket", "quantinuum"]
BENCHMARKS = sorted(path.stem for path in Path("tests/benchmarks").glob("[!_]*.py"))


def _pytest(session: nox.Session, *arguments: str) -> None:
    workers = str(min(4, os.cpu_count() or 1))
    session.run("pytest", "-q", "-n", workers, "--dist", "worksteal", *arguments)


@nox.session
def check(session: nox.Session) -> None:
    """Lint, check types and layers, and run every test with all three vendors installed."""
    session.install("-e", ".[dev]")
    session.run("ruff", "check", ".")
    session.run("ruff", "format", "--check", ".")
    session.run("mypy")
    session.run("lint-imports")
    _pytest(session, *session.posargs)


@nox.session(python=PYTHONS)
@nox.parametrize("vendor", VENDORS, ids=VENDORS)
def adapter(session: nox.Session, vendor: str) -> None:
    """Test one vendor's adapter with only its own extra installed."""
    session.install("-e", f".[{vendor},test]")
    _pytest(session, f"tests/adapters/{vendor}", *session.posargs)


@nox.session(python=PYTHONS, reuse_venv=False)
def wheel(session: nox.Session) -> None:
    """Build a wheel, install it without extras, and run the main job away from the checkout."""
    folder = Path(session.create_tmp()).resolve()
    session.run("python", "-m", "pip", "wheel", "-q", "--no-deps", "-w", str(folder), ".")
    session.install(*map(str, folder.glob("siqe-*.whl")))
    session.chdir(folder)
    session.run("siqe", "solve", "heisenberg:sites=12,disorder=8,seed=1,periodic=true")


@nox.session
def bench(session: nox.Session) -> None:
    """Measure the figures in docs/benchmarks. Name topics after `--` to run only those."""
    if strays := set(session.posargs) - set(BENCHMARKS):
        session.error(f"no benchmark named {', '.join(strays)}; choose from {BENCHMARKS}")
    session.install("-e", ".[bench]")
    for topic in session.posargs or BENCHMARKS:
        session.run("python", "-m", f"tests.benchmarks.{topic}")
