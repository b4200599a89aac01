"""What the stand-ins of the vendors' services share: a loopback server, and tests of its faults."""

import json
import re
import socket
import threading
from collections import deque
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

import pytest

import siqe
from siqe.backends import retries
from siqe.backends.protocol import JobFailedError, Task
from siqe.circuits import gates as g
from siqe.circuits.ir import Circuit
from siqe.errors import BackendError, InputError


class StandIn:
    """A service. `ROUTES` maps "METHOD /pattern" to a method that returns (status, body).

    `script[route]` holds faults for its next calls: a status to reply with, "lost" to act and then
    hang up, or "late" to act and then reply 502. `fates` holds the ends of the next jobs.
    """

    ROUTES = None

    def __init__(self):
        self.lock = threading.Lock()
        self.reset()

    def reset(self):
        self.jobs, self.script, self.fates, self.calls = {}, {}, deque(), []
        self.queued_polls = self.unlisted_looks = 0
        self.expired = False

    def fault(self, status):
        return status, {"message": f"scripted\nfault {status}"}

    def add_job(self, name, **job):
        fate = self.fates.popleft() if self.fates else "done"
        self.jobs[name] = {"fate": fate, "polls": self.queued_polls, **job}
        return self.jobs[name]

    def state(self, job):
        """The job's fate, or "queued" for its first polls."""
        job["polls"] -= 1
        return "queued" if job["polls"] >= 0 else job["fate"]

    def listed(self):
        """The jobs that a search shows, which may lag."""
        if self.jobs and self.unlisted_looks:
            self.unlisted_looks -= 1
            return {}
        return self.jobs

    def answer(self, method, target, body):
        url = urlsplit(target)
        for pattern, route in self.ROUTES.items():
            if match := re.fullmatch(pattern, f"{method} {unquote(url.path)}"):
                self.calls.append(route)
                script = self.script.get(route)
                fault = 401 if self.expired else script.pop(0) if script else None
                if isinstance(fault, int):
                    return self.fault(fault)
                reply = getattr(self, route)(body, parse_qs(url.query), *match.groups())
                return {None: reply, "lost": None, "late": self.fault(502)}[fault]
        return 404, {"message": f"no route for {method} {target}"}


@contextmanager
def serving(service):
    """Serve on a loopback port, with no pauses between retries and no other host in reach."""

    class Handler(BaseHTTPRequestHandler):
        def respond(self):
            raw = self.rfile.read(int(self.headers.get("Content-Length") or 0))
            with service.lock:
                body = json.loads(raw) if raw.startswith(b"{") else raw
                reply = service.answer(self.command, self.path, body)
            if reply is None:
                return
            status, body, *headers = reply
            content = (body if isinstance(body, str) else json.dumps(body)).encode()
            self.send_response(status)
            for name, value in {"Content-Type": "application/json", **dict(*headers)}.items():
                self.send_header(name, value)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

        do_GET = do_POST = do_PUT = do_PATCH = respond

        def log_message(self, *_):
            pass

    resolve = socket.getaddrinfo

    def loopback_only(host, *rest, **options):
        if host != "127.0.0.1":
            pytest.fail(f"a test tried to reach {host}")
        return resolve(host, *rest, **options)

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket, "getaddrinfo", loopback_only)
        patch.setattr(retries.Patience, "pauses", lambda _: iter(lambda: 0.0, None))
        patch.setenv("no_proxy", "127.0.0.1")
        patch.setenv("NO_PROXY", "127.0.0.1")
        try:
            yield server.server_port, patch
        finally:
            server.shutdown()
            server.server_close()


def flips(backend, shots=(100, 100)):
    """Task k flips qubit k of three."""
    circuits = [Circuit(3, [g.x(k)]) for k in range(len(shots))]
    return [Task(backend.compile(c).bind(), n) for c, n in zip(circuits, shots, strict=True)]


EXPECTED = [{"100": 100}, {"010": 100}]


class HardwarePath:
    """Give it `service`, a fresh stand-in with the routes `create` and `read`, and `backend`."""

    login = None

    def test_a_queued_job_is_waited_for(self, backend, service):
        service.queued_polls = 5
        assert backend.collect(backend.submit(flips(backend), key="a")) == EXPECTED
        assert service.calls.count("read") > 5

    def test_throttled_calls_are_tried_again(self, backend, service):
        service.script = {"create": [429] * 3, "read": [429, 503, "lost"]}
        assert backend.collect(backend.submit(flips(backend), key="a")) == EXPECTED
        assert len(service.jobs) == 1
        assert service.script == {"create": [], "read": []}

    @pytest.mark.parametrize("fault", ["lost", "late", 503])
    def test_an_unclear_reply_never_makes_a_second_job(self, backend, service, fault):
        service.script, service.unlisted_looks = {"create": [fault]}, 2
        assert backend.collect(backend.submit(flips(backend), key="a")) == EXPECTED
        assert len(service.jobs) == 1

    def test_another_process_finds_the_job_by_its_key(self, backend, service):
        handle = backend.submit(flips(backend), key="a")
        other = siqe.get_backend(backend.name)
        assert other.submit(flips(other), key="a") == handle
        assert service.calls.count("create") == 1
        assert other.submit(flips(other), key="b") != handle

    @pytest.mark.parametrize(("fate", "said"), [("failed", "cryostat"), ("cancelled", "cancelled")])
    def test_a_job_that_ends_badly_says_why(self, backend, service, fate, said):
        service.fates.append(fate)
        with pytest.raises(JobFailedError, match=said) as caught:
            backend.collect(backend.submit(flips(backend), key="a"))
        assert caught.value.counts == [{}, {}]
        assert "\n" not in str(caught.value)

    def test_a_partial_job_keeps_the_counts_that_arrived(self, backend, service):
        service.fates.append("partial")
        with pytest.raises(JobFailedError) as caught:
            backend.collect(backend.submit(flips(backend), key="a"))
        assert caught.value.counts == [EXPECTED[0], {}]

    def test_an_expired_login_leaves_the_job_collectable(self, backend, service):
        handle = backend.submit(flips(backend), key="a")
        service.expired = True
        with pytest.raises(BackendError, match=self.login) as caught:
            backend.collect(handle)
        assert not isinstance(caught.value, JobFailedError)
        with pytest.raises(InputError, match=self.login):
            siqe.get_backend(backend.name)
        service.expired = False
        assert siqe.get_backend(backend.name).collect(handle) == EXPECTED

    def test_a_refused_job_is_not_tried_again(self, backend, service):
        service.script = {"create": [400]}
        with pytest.raises(BackendError, match=r"could not submit.*scripted") as caught:
            backend.submit(flips(backend), key="a")
        assert "\n" not in str(caught.value)
        assert (service.calls.count("create"), service.jobs) == (1, {})

    def test_a_service_that_stays_down_leaves_the_job_collectable(self, backend, service):
        handle = backend.submit(flips(backend), key="a")
        service.script = {"read": [503] * 100}
        with pytest.raises(BackendError, match="12 attempts") as caught:
            backend.collect(handle)
        assert not isinstance(caught.value, JobFailedError)
        service.script = {}
        assert backend.collect(handle) == EXPECTED

    def test_bad_tasks_are_refused_before_anything_is_sent(self, backend, service):
        good = flips(backend)[0]
        uncompiled = Circuit(good.executable.circuit.qubits + 3, [g.swap(0, 1).controlled(2)])
        for bad in (
            Task(good.executable, backend.capabilities.max_shots + 1),
            Task(good.executable, 0),
            Task(type(good.executable)(uncompiled, good.executable.readout), 100),
        ):
            with pytest.raises(InputError):
                backend.submit([good, bad], key="a")
        assert "create" not in service.calls

    def test_a_handle_holds_no_credential(self, backend, service):
        assert "dummy" not in json.dumps(dict(backend.submit(flips(backend), key="a").data))

    def test_an_estimate_that_failed_in_part_pays_only_for_the_rest(
        self, backend, service, tmp_path
    ):
        operator = siqe.PauliSum.from_labels([("ZI", 1.0), ("XX", 1.0)])
        options = {"shots": 400, "seed": 1, "grouping": "none", "out": tmp_path, "yes": True}
        service.fates.append("partial")
        with pytest.raises(JobFailedError):
            siqe.estimate(Circuit(2, [g.x(0)]), operator, backend=backend.name, **options)
        found = siqe.estimate(Circuit(2, [g.x(0)]), operator, backend=backend.name, **options)
        assert abs(found.value + 1) < 5 * found.error
        assert sum(job["delivered"] for job in service.jobs.values()) == 400
