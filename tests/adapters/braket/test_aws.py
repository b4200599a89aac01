"""The real Braket SDK and boto3 against a stand-in."""

import numpy as np
import pytest

pytest.importorskip("braket.aws")

import boto3

import siqe
import siqe_braket.aws
from siqe.backends.protocol import JobFailedError, Task
from siqe.backends.registry import list_backends
from siqe.conformance import Conformance
from siqe.errors import InputError
from tests.adapters.braket.service import DEVICES, PROGRAM, PROGRAM_SET, Cloud
from tests.dense import state_of
from tests.random_circuits import random_circuit
from tests.standin import EXPECTED, HardwarePath, flips, serving


@pytest.fixture(scope="module")
def cloud(tmp_path_factory):
    cloud = Cloud()
    with serving(cloud) as (port, patch):
        for name in ("BRAKET_ENDPOINT", "AWS_ENDPOINT_URL"):
            patch.setenv(name, f"http://127.0.0.1:{port}")
        for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"):
            patch.setenv(name, str(tmp_path_factory.getbasetemp() / "absent"))
        patch.delenv("AWS_PROFILE", raising=False)
        patch.setenv("AMZN_BRAKET_OUT_S3_BUCKET", "results")
        patch.setenv("AWS_MAX_ATTEMPTS", "1")  # so that the retries are siqe's
        patch.setattr(boto3, "DEFAULT_SESSION", None)
        yield cloud


@pytest.fixture
def service(cloud):
    cloud.reset()
    return cloud


@pytest.fixture(scope="module")
def session(cloud):
    return siqe_braket.aws.AwsSession(boto3.Session(region_name="eu-north-1"))


@pytest.fixture
def backend(service, session):
    return siqe_braket.aws.Aws("garnet", session)


class TestConformance(Conformance):
    may_pay, noise, shots = True, 0.0, 1000


class TestFaults(HardwarePath):
    login = "aws configure"


@pytest.mark.parametrize("arn", [arn for arn in DEVICES if not arn.endswith("Other")])
def test_each_maker_gets_its_own_gates_and_the_right_state(service, arn):
    backend = siqe.get_backend(f"braket:{arn}")
    circuit = random_circuit(3, 6, np.random.default_rng(4))
    tasks = [Task(backend.compile(circuit).bind(), 4000), flips(backend)[1]]
    counts, flipped = backend.collect(backend.submit(tasks, key="a"))
    seen = np.array([counts.get(f"{state:03b}", 0) for state in range(8)]) / 4000
    np.testing.assert_allclose(seen, np.abs(state_of(circuit)) ** 2, atol=0.035)
    assert flipped == EXPECTED[1]


def test_the_description_is_read(backend):
    limits = backend.capabilities
    assert (backend.name, limits.qubits, limits.max_shots) == ("braket:Garnet", 6, 20_000)
    assert (5, 6) not in limits.coupling
    rates = (limits.one_qubit_error, limits.two_qubit_error, limits.readout_error)
    assert rates == pytest.approx((0.001, 0.01, 0.03))


def test_equal_shots_share_a_program_set_whose_shots_are_a_total(backend, service):
    results = backend.collect(backend.submit(flips(backend, (100, 100, 7)), key="a"))
    assert results == [*EXPECTED, {"001": 7}]
    sent = [(job["kind"], job["request"]["shots"]) for job in service.jobs.values()]
    assert sent == [(PROGRAM_SET, 200), (PROGRAM, 7)]


def test_without_program_sets_one_failed_task_loses_no_other(service):
    backend = siqe.get_backend("braket:Forte-1")
    with pytest.raises(InputError, match="at least 100 shots"):
        backend.submit(flips(backend, (100, 99)), key="a")
    service.fates.extend(["done", "failed"])
    with pytest.raises(JobFailedError, match="cryostat") as caught:
        backend.collect(backend.submit(flips(backend), key="a"))
    assert caught.value.counts == [EXPECTED[0], {}]


@pytest.mark.parametrize(
    ("target", "said"),
    [
        ("locl", "did you mean 'local'"),
        ("arn:aws:braket:us-east-1::device/qpu/none/None", "not found"),
        ("arn:aws:braket:us-west-1::device/qpu/rigetti/Other", "native gates.*iswap"),
    ],
)
def test_devices_that_cannot_be_used(service, target, said):
    with pytest.raises(InputError, match=said):
        siqe.get_backend(f"braket:{target}")


def test_the_service_is_asked_for_devices_only_when_online(service, monkeypatch):
    monkeypatch.setattr(siqe_braket.aws.AwsDevice, "REGIONS", ("eu-north-1",))
    assert list_backends("braket")[-1].name == "braket:<device>"
    assert service.calls == []
    listing = list_backends("braket", online=True)[-1]
    assert (listing.name, listing.qubits, listing.problem) == ("braket:Garnet", 6, None)


def test_without_credentials_nothing_is_contacted(service, monkeypatch, tmp_path):
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr(boto3.Session, "get_credentials", lambda _: None)
    with pytest.raises(InputError, match="aws configure"):
        siqe.get_backend("braket:Garnet")
    assert service.calls == []
