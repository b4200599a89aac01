"""A stand-in for Amazon Braket and S3. It checks tasks against a device, and simulates them."""

import json
import re
from functools import cache

import numpy as np
from braket.circuits import Circuit
from braket.devices import LocalSimulator

from tests.standin import StandIn

PROGRAM, PROGRAM_SET = "braket.ir.openqasm.program", "braket.ir.openqasm.program_set"
GARNET = "arn:aws:braket:eu-north-1::device/qpu/iqm/Garnet"
#: Each device's native gates, couplings, fewest shots, and whether it takes program sets.
DEVICES = {
    GARNET: (["prx", "cz"], {1: [2], 2: [3, 5], 3: [4], 4: [6], 5: [6]}, 1, True),
    "arn:aws:braket:us-west-1::device/qpu/rigetti/Cepheus-1-108Q": (
        ["rx", "rz", "cz"],
        {0: [1], 1: [0, 2], 2: [1, 9], 9: [2]},
        10,
        True,
    ),
    "arn:aws:braket:us-east-1::device/qpu/ionq/Forte-1": (["GPI", "GPI2", "ZZ"], None, 100, False),
    "arn:aws:braket:us-east-1::device/qpu/ionq/Aria-9": (["GPI", "GPI2", "MS"], None, 1, False),
    "arn:aws:braket:eu-north-1::device/qpu/aqt/Ibex-Q1": (["prx", "xx", "rz"], None, 1, False),
    "arn:aws:braket:us-west-1::device/qpu/rigetti/Other": (["rx", "rz", "iswap"], None, 1, False),
    "arn:aws:braket:::device/quantum-simulator/amazon/sv1": (None, None, 0, True),
}
_ERRORS = {400: "ValidationException", 401: "ExpiredTokenException", 429: "ThrottlingException"}


def header(name):
    return {"braketSchemaHeader": {"name": f"braket.{name}", "version": "1"}}


def _fidelity(value, kind):
    return {"fidelity": value, "fidelityType": {"name": kind}}


def _capabilities(arn):
    gates, graph, fewest, sets = DEVICES[arn]
    action = {PROGRAM: {"actionType": PROGRAM, "version": ["1"], "supportedOperations": []}}
    if sets:
        limits = {"maximumExecutables": 100, "maximumTotalShots": 200_000}
        action[PROGRAM_SET] = {"actionType": PROGRAM_SET, "version": ["1"], **limits}
    service = {"executionWindows": [], "shotsRange": [fewest, 20_000]}
    common = {"service": service, "action": action, "deviceParameters": {}}
    if gates is None:
        name = "device_schema.simulators.gate_model_simulator_device_capabilities"
        return {**header(name), **common, "paradigm": {"qubitCount": 34}}
    links = {str(a): list(map(str, ends)) for a, ends in (graph or {}).items()}
    connectivity = {"fullyConnected": not graph, "connectivityGraph": links}
    paradigm = {"qubitCount": 6, "nativeGateSet": gates, "connectivity": connectivity}
    described = {**header("device_schema.iqm.iqm_device_capabilities"), **common}
    if arn == GARNET:
        time = {"value": 1e-5, "unit": "S"}
        single = [_fidelity(0.999, "RANDOMIZED_BENCHMARKING"), _fidelity(0.97, "READOUT")]
        described["standardized"] = {
            **header("device_schema.standardized_gate_model_qpu_device_properties"),
            "oneQubitProperties": {"1": {"T1": time, "T2": time, "oneQubitFidelity": single}},
            "twoQubitProperties": {
                pair: {"twoQubitGateFidelity": [{"gateName": "CZ", **_fidelity(value, "RB")}]}
                for pair, value in {"1-2": 0.99, "2-3": 0.99, "5-6": 0.5}.items()
            },
        }
    return {**described, "paradigm": paradigm}


def assert_fits(source, arn):
    gates, graph, _, _ = DEVICES[arn]
    assert ("#pragma braket verbatim" in source) == (gates is not None)
    for name, angles, wires in re.findall(r"^(\w+)(\(.*\))? (\$.*);", source, re.MULTILINE):
        qubits = [int(qubit) for qubit in re.findall(r"\d+", wires)]
        assert name in map(str.lower, gates), name
        assert not graph or len(qubits) == 1 or qubits[1] in graph.get(qubits[0], ()), qubits
        assert name != "rx" or float(angles[1:-1]) in (np.pi / 2, np.pi), angles


@cache
def probabilities(source):
    """The measured qubits in rising order, and their odds by Braket's own simulator."""
    parsed = Circuit.from_ir(source)
    gates = [
        step for step in parsed.instructions if type(step.operator).__module__.endswith("gates")
    ]
    used = sorted({int(qubit) for step in gates for qubit in step.target})
    measured = sorted(int(qubit) for qubit in re.findall(r"measure \D+(\d+)", source))
    circuit = Circuit().add_circuit(Circuit(gates), target_mapping={q: used.index(q) for q in used})
    circuit.probability([used.index(qubit) for qubit in measured])
    return measured, LocalSimulator().run(circuit, shots=0).result().values[0]


class Cloud(StandIn):
    ROUTES = {  # noqa: RUF012
        "GET /device/(.+)": "device",
        "POST /devices": "devices",
        "POST /quantum-task": "create",
        "POST /quantum-tasks": "search",
        "GET /quantum-task/(.+)": "read",
        "GET /results/(.+)": "download",
    }

    def __init__(self):
        super().__init__()
        self.files, self.rng = {}, np.random.default_rng(0)

    def fault(self, status):
        kind = {"x-amzn-ErrorType": _ERRORS.get(status, "InternalServiceException")}
        return 403 if status == 401 else status, super().fault(status)[1], kind

    def device(self, body, query, arn):
        if arn not in DEVICES:
            return 404, {"message": "none"}, {"x-amzn-ErrorType": "ResourceNotFoundException"}
        return 200, {**self._summary(arn), "deviceCapabilities": json.dumps(_capabilities(arn))}

    def devices(self, *_):
        return 200, {"devices": [self._summary(GARNET)]}

    def create(self, body, query):
        for arn, job in self.jobs.items():
            if job["request"]["clientToken"] == body["clientToken"]:
                return 201, {"quantumTaskArn": arn}
        action = json.loads(body["action"])
        programs = action.get("programs", [action])
        shots, extra = divmod(body["shots"], len(programs))
        assert extra == 0
        assert DEVICES[body["deviceArn"]][2] <= shots <= 20_000
        arn = f"arn:aws:braket:us-east-1:0:quantum-task/{len(self.jobs)}"
        job = self.add_job(arn, request=body, programs=programs, folder=f"tasks/{len(self.jobs)}")
        job["kind"] = action["braketSchemaHeader"]["name"]
        readings = [self._run(program["source"], body["deviceArn"], shots) for program in programs]
        job["delivered"] = shots if job["fate"] == "partial" else body["shots"]
        self.files.pop(f"{job['folder']}/results.json", None)
        if job["fate"] in ("done", "partial"):
            store = self._store_set if job["kind"] == PROGRAM_SET else self._store_single
            store(arn, job, readings)
        return 201, {"quantumTaskArn": arn}

    def search(self, body, query):
        tasks = [
            {"quantumTaskArn": arn, "tags": job["request"]["tags"]}
            for arn, job in self.jobs.items()
        ]
        return 200, {"quantumTasks": tasks}

    def read(self, body, query, arn):
        job = self.jobs[arn]
        fate = self.state(job)
        return 200, {
            "quantumTaskArn": arn,
            "status": {"done": "COMPLETED", "partial": "FAILED"}.get(fate, fate.upper()),
            **({"failureReason": "the cryostat\nwarmed up"} if fate == "failed" else {}),
            "outputS3Bucket": job["request"]["outputS3Bucket"],
            "outputS3Directory": job["folder"],
            "actionMetadata": {"actionType": job["kind"]},
        }

    def download(self, body, query, key):
        if key not in self.files:
            return 404, "<Error><Code>NoSuchKey</Code><Message>none</Message></Error>"
        return 200, self.files[key]

    def _summary(self, arn):
        kind = "QPU" if "qpu" in arn else "SIMULATOR"
        maker, name = arn.split("/")[-2:]
        names = {"deviceArn": arn, "deviceName": name, "providerName": maker}
        return {**names, "deviceType": kind, "deviceStatus": "ONLINE"}

    def _run(self, source, arn, shots):
        assert_fits(source, arn)
        measured, chances = probabilities(source)
        drawn = self.rng.choice(len(chances), shots, p=chances / chances.sum())
        rows = [f"{state:0{len(measured)}b}" for state in drawn.tolist()]
        if "ionq" in arn:  # it reports frequencies alone
            shares = {row: rows.count(row) / shots for row in set(rows)}
            return {"measuredQubits": measured, "measurementProbabilities": shares}
        return {"measuredQubits": measured, "measurements": [list(map(int, row)) for row in rows]}

    def _store_single(self, arn, job, readings):
        request = job["request"]
        facts = {"id": arn, "deviceId": request["deviceArn"], "shots": request["shots"]}
        self.files[f"{job['folder']}/results.json"] = {
            **header("task_result.gate_model_task_result"),
            **readings[0],
            "taskMetadata": {**header("task_result.task_metadata"), **facts},
            "additionalMetadata": {"action": job["programs"][0]},
        }

    def _store_set(self, arn, job, readings):
        folder, request = job["folder"], job["request"]
        failure = {"failureReason": "lost lock", "retryable": True, "category": "DEVICE"}
        for k, (program, reading) in enumerate(zip(job["programs"], readings, strict=True)):
            outcome = {**header("task_result.program_set_executable_result"), **reading}
            if k and job["fate"] == "partial":
                kind = header("task_result.program_set_executable_failure")
                outcome = {**kind, "failureMetadata": failure}
            self.files[f"{folder}/programs/{k}/0.json"] = {**outcome, "inputsIndex": 0}
            self.files[f"{folder}/programs/{k}/source.json"] = program
            self.files[f"{folder}/programs/{k}/results.json"] = {
                **header("task_result.program_result"),
                "executableResults": ["0.json"],
                "source": "source.json",
                "additionalMetadata": {},
            }
        self.files[f"{folder}/metadata.json"] = {
            **header("task_result.program_set_task_metadata"),
            "id": arn,
            "deviceId": request["deviceArn"],
            "requestedShots": request["shots"],
            "successfulShots": job["delivered"],
            "programMetadata": [{"executables": [{}]} for _ in readings],
            "totalFailedExecutables": 0,
        }
        self.files[f"{folder}/results.json"] = {
            **header("task_result.program_set_task_result"),
            "programResults": [f"programs/{k}/results.json" for k in range(len(readings))],
            "taskMetadata": "metadata.json",
            "s3Location": [request["outputS3Bucket"], folder],
        }
