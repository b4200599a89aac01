"""The devices and managed simulators of Amazon Braket."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any

import boto3
import numpy as np
from botocore import exceptions
from braket.aws import AwsDevice, AwsSession
from braket.devices import Devices
from braket.ir.openqasm import Program, ProgramSet
from braket.schema_common import BraketSchemaBase
from braket.task_result import ProgramSetTaskResult
from braket.tasks import GateModelQuantumTaskResult, ProgramSetQuantumTaskResult

from siqe.backends.protocol import Counts, Executable, Listing
from siqe.backends.remote import Outcome, Part, RemoteDevice, equal_shot_parts
from siqe.backends.retries import Fault, Patience, Service
from siqe.errors import BackendError, InputError, unknown
from siqe_braket.catalogue import LOGIN
from siqe_braket.description import PROGRAM, PROGRAM_SET, describe

#: The devices in service that the SDK knows by name.
_ARNS = {
    arn.value.rsplit("/", 1)[1]: arn.value
    for maker in (Devices.Amazon, Devices.AQT, Devices.IonQ, Devices.IQM, Devices.Rigetti)
    for arn in maker
    if not arn.name.startswith("_")
}
#: Braket keeps a task's record this long.
_MEMORY = timedelta(days=90)
_LOGIN_CODES = re.compile(
    "Expired|InvalidToken|InvalidClientToken|Unrecognized|Signature|AccessKey"
)
_THROTTLE_CODES = re.compile("Throttl|SlowDown|TooManyRequests|ServiceQuotaExceeded")


class Aws(RemoteDevice):
    """A device by its name or ARN, with the credentials that boto3 finds or those of `session`."""

    def __init__(
        self, device: str, session: AwsSession | None = None, patience: Patience | None = None
    ) -> None:
        arn = _arn(device)
        name = _name(arn)
        self.service = _service(patience)
        self._device = self.service.connect(lambda: _open(arn, session), "find the device")
        self._session = self._device.aws_session
        if self._device.status == "RETIRED":
            raise InputError(f"{name} is retired: `siqe backends braket --online` lists the others")
        self._qpu = self._device.type == "QPU"
        properties = json.loads(self._device.properties.json()) if self._device.properties else {}
        capabilities, self._dialect = describe(name, properties, qpu=self._qpu)
        self._sets = properties["action"].get(PROGRAM_SET)
        super().__init__(name, capabilities, self._dialect.entangler)

    def parts(self, shots: Sequence[int]) -> list[Part]:
        """Program sets where the device has them: one fee a set, and equal shots within it."""
        if not self._sets:
            return [[task] for task in enumerate(shots)]
        fewest = self._sets.get("minimumTotalShots") or 1
        parts = []
        for part in equal_shot_parts(shots, divisible=fewest == self.capabilities.min_shots == 1):
            parts += [part] if len(part) * part[0][1] >= fewest else [[task] for task in part]
        return parts

    def native(self, executable: Executable) -> Program:
        """The OpenQASM program that runs. On hardware it is verbatim."""
        pulses = self.pulses(executable)
        return Program(source=self._dialect.source(pulses, executable.readout, verbatim=self._qpu))

    def start(self, token: str, circuits: Sequence[tuple[Any, int]]) -> str:
        """Create a task. `AwsDevice.run` cannot pass the client token that makes this safe."""
        programs = [program for program, _ in circuits]
        action = programs[0] if len(programs) == 1 else ProgramSet(programs=programs)
        bucket = self.service.call(self._session.default_bucket, "prepare the results bucket")
        self._known[token] = self._session.create_quantum_task(
            deviceArn=self._device.arn,
            action=action.json(),
            shots=sum(shots for _, shots in circuits),
            outputS3Bucket=bucket,
            outputS3KeyPrefix="tasks",
            clientToken=token,
            tags={"siqe": token},
        )
        return self._known[token]

    def find(self, token: str) -> str | None:
        """The task with this tag. After a lost reply, it is the client token that finds it."""
        return self._known.get(token)

    def poll(self, job: str) -> Outcome | None:
        """The task's outcome, if it has ended. A program set that failed may still hold results."""
        task = self._session.get_quantum_task(job)
        status = task["status"]
        if status not in ("COMPLETED", "FAILED", "CANCELLED"):
            return None
        problem = None
        if status != "COMPLETED":
            problem = ": ".join(filter(None, [status.lower(), task.get("failureReason")]))
            if task.get("actionMetadata", {}).get("actionType") != PROGRAM_SET:
                return Outcome(problem=problem)
        try:
            stored = self._session.s3_client.get_object(
                Bucket=task["outputS3Bucket"], Key=f"{task['outputS3Directory']}/results.json"
            )
        except exceptions.ClientError as error:
            if problem and error.response["Error"]["Code"] == "NoSuchKey":
                return Outcome(problem=problem)
            raise
        return _outcome(BraketSchemaBase.parse_raw_schema(stored["Body"].read()), problem)

    @cached_property
    def _known(self) -> dict[str, str]:
        """The tasks by their tokens. Braket cannot search by tag, so they are listed once."""
        since = (datetime.now(UTC) - _MEMORY).strftime("%Y-%m-%dT%H:%M:%SZ")
        filters = [
            {"name": "deviceArn", "operator": "EQUAL", "values": [self._device.arn]},
            {"name": "createdAt", "operator": "GT", "values": [since]},
        ]
        search = self._session.braket_client.get_paginator("search_quantum_tasks")
        return {
            task["tags"]["siqe"]: task["quantumTaskArn"]
            for page in search.paginate(filters=filters, PaginationConfig={"PageSize": 100})
            for task in page["quantumTasks"]
            if "siqe" in task.get("tags", {})
        }


def online_listings(patience: Patience | None = None) -> list[Listing]:
    """The gate-based devices in every region."""
    devices = _service(patience).connect(
        lambda: AwsDevice.get_devices(aws_session=_session()), "list the devices"
    )
    if not devices:  # the SDK turns a refusal into a warning
        raise InputError(f"Amazon Braket lists no device for these credentials: {LOGIN}")
    return [
        Listing(
            _name(device.arn),
            f"{device.provider_name} {'hardware' if device.type == 'QPU' else 'managed simulator'}",
            device.properties.paradigm.qubitCount,
            noisy=device.type == "QPU",
            paid=True,
            problem=None if device.status == "ONLINE" else device.status.lower(),
        )
        for device in devices
        if device.properties and PROGRAM in device.properties.action
    ]


def _arn(device: str) -> str:
    if re.fullmatch(r"arn:aws[\w-]*:braket:[\w-]*:\d*:device/.+", device):
        return device
    for name, arn in _ARNS.items():
        if name.lower() == device.lower():
            return arn
    raise unknown("Braket device", device, ["local", "noisy", *_ARNS, "<an ARN>"])


def _name(arn: str) -> str:
    return f"braket:{next((name for name, known in _ARNS.items() if known == arn), arn)}"


def _session(region: str = "") -> AwsSession:
    try:
        boto = boto3.Session(region_name=region or None)
        if boto.region_name is None:
            boto = boto3.Session(region_name="us-east-1")
        credentials = boto.get_credentials()
    except (exceptions.ProfileNotFound, exceptions.ConfigParseError) as error:
        raise InputError(f"{error}: {LOGIN}") from error
    if credentials is None:
        raise InputError(f"no AWS credentials were found: {LOGIN}")
    return AwsSession(boto)


def _open(arn: str, session: AwsSession | None) -> AwsDevice:
    try:
        return AwsDevice(arn, session or _session(AwsDevice.get_device_region(arn)))
    except ValueError as error:
        if "not found" not in str(error):
            raise
        raise InputError(f"{error}: `siqe backends braket --online` lists the devices") from error


def _service(patience: Patience | None) -> Service:
    return Service("Amazon Braket", _diagnose, LOGIN, patience or Patience())


def _diagnose(error: BaseException) -> Fault | None:
    if isinstance(error, exceptions.ClientError):
        code = error.response.get("Error", {}).get("Code", "")
        if _LOGIN_CODES.search(code):
            return Fault.LOGIN
        if _THROTTLE_CODES.search(code):
            return Fault.THROTTLED
        return Fault.of_status(
            error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 400)
        )
    logins = (
        exceptions.NoCredentialsError,
        exceptions.PartialCredentialsError,
        exceptions.CredentialRetrievalError,
        exceptions.SSOError,
        exceptions.TokenRetrievalError,
    )
    if isinstance(error, logins):
        return Fault.LOGIN
    broken = (
        exceptions.ConnectionError,
        exceptions.HTTPClientError,
        exceptions.IncompleteReadError,
    )
    return Fault.UNCLEAR if isinstance(error, broken) else None


def _outcome(schema: Any, problem: str | None) -> Outcome:
    if not isinstance(schema, ProgramSetTaskResult):
        result = GateModelQuantumTaskResult.from_object(schema)
        return Outcome([_counts(result, result.additional_metadata.action.source)], problem)
    counts = []
    for program in ProgramSetQuantumTaskResult.from_object(schema).entries:
        entry: Any = program.entries[0] if program.entries else None
        counts.append(_counts(entry, entry.program) if hasattr(entry, "measurements") else {})
        if failure := getattr(entry, "failureMetadata", None):
            problem = f"a circuit failed: {failure.failureReason}"
    return Outcome(counts, problem)


def _counts(result: Any, source: str) -> Counts:
    """A device may report its qubits in any order, so the program says which bit each is."""
    readout = [int(qubit) for qubit in re.findall(r"= measure (?:\$|q\[)(\d+)", source)]
    measured = list(result.measured_qubits)
    if not readout or not set(readout) <= set(measured):
        raise BackendError(f"Braket reported the qubits {measured}, and {readout} were measured")
    bits = np.asarray(result.measurements)[:, [measured.index(qubit) for qubit in readout]]
    return dict(Counter("".join(map(str, row)) for row in bits.tolist()))
