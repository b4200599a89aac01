"""What a sampling backend must offer. An adapter needs nothing else from siqe's algorithms."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import attrs

from siqe.circuits.ir import Circuit, Values
from siqe.errors import BackendError

#: How often each bit string came up. Qubit 0 of the user's circuit is the leftmost bit.
Counts = dict[str, int]


@attrs.frozen
class Capabilities:
    """A backend's limits, and its typical error rates where it states them."""

    qubits: int
    #: The most shots of one task, and the most tasks of one job. None means no limit.
    max_shots: int | None = None
    max_circuits: int | None = None
    gates: frozenset[str] = frozenset()
    #: The pairs that a two-qubit gate may act on. None means all pairs.
    coupling: frozenset[tuple[int, int]] | None = None
    paid: bool = False
    noisy: bool = False
    one_qubit_error: float | None = None
    two_qubit_error: float | None = None
    readout_error: float | None = None
    #: The most shots of one job, summed over its tasks.
    max_job_shots: int | None = None
    #: The fewest shots of one task.
    min_shots: int = 1


@attrs.frozen
class Executable:
    """A compiled circuit with every angle bound, on the device's own qubits.

    Qubit k of the user's circuit is read from device qubit `readout[k]`. A backend runs `circuit`
    gate for gate and never optimises it, so gates that mitigation adds on the same qubits and
    couplings do run.
    """

    circuit: Circuit
    readout: tuple[int, ...]


@attrs.frozen
class Task:
    """One executable, and how often to run it."""

    executable: Executable
    shots: int


@attrs.frozen
class JobHandle:
    """All that another process needs to collect a job. `data` holds JSON values, no credential."""

    backend: str
    data: Mapping[str, Any]


class JobFailedError(BackendError):
    """A job ended without all its counts. Collecting it again cannot bring more.

    `counts` holds what did arrive and was paid for: an entry a task, empty where nothing did.
    Any other `BackendError` from `collect` leaves the job alive, and its handle good.
    """

    def __init__(self, message: str, counts: Sequence[Counts] = ()) -> None:
        super().__init__(message)
        self.counts = list(counts)


class Template(Protocol):
    """A circuit's shape, compiled once."""

    def bind(self, values: Values = ()) -> Executable:
        """The executable at θ = `values`."""


class Backend(Protocol):
    """A device or simulator that returns counts."""

    @property
    def name(self) -> str:
        """The name that `siqe.get_backend` turns back into this backend."""

    @property
    def capabilities(self) -> Capabilities:
        """Its limits."""

    def compile(self, circuit: Circuit) -> Template:
        """Fit a circuit, parameters and all, to the device's gates and couplings."""

    def submit(self, tasks: Sequence[Task], *, key: str, seed: int | None = None) -> JobHandle:
        """Start one job, within the limits in `capabilities`.

        `key` names the job: a paid backend that already has a job with this key returns that
        job's handle and starts nothing. Simulators draw their randomness from `seed`.
        """

    def collect(self, handle: JobHandle) -> list[Counts]:
        """Wait for a job, and return the counts of each task in order.

        A device may lose a few shots of a job that succeeds. A job that fails, even in part,
        raises `JobFailedError`.
        """


@attrs.frozen
class Listing:
    """One line of `siqe backends`. `problem` says what to do before the backend can be used."""

    name: str
    description: str
    qubits: int | None = None
    noisy: bool = False
    paid: bool = False
    problem: str | None = None


class Provider(Protocol):
    """What an entry point in the group `siqe.backends` names. Its own name is the vendor's."""

    def backend(self, target: str) -> Backend:
        """The backend `<vendor>:<target>`."""

    def listings(self, *, online: bool) -> list[Listing]:
        """Its backends. No service is contacted unless `online` is set."""
