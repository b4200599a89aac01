from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from siqe.backends.jobs import merge, split
from siqe.backends.protocol import Capabilities, Executable, Task
from siqe.backends.remote import equal_shot_parts
from siqe.backends.retries import Fault, Patience, Service
from siqe.circuits.ir import Circuit
from siqe.errors import BackendError

LIMIT = st.none() | st.integers(20, 300)


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.integers(0, 1000), max_size=8), LIMIT, st.none() | st.integers(1, 4), LIMIT)
def test_split_jobs_keep_the_limits_and_add_up(shots, max_shots, max_circuits, max_job_shots):
    limits = Capabilities(1, max_shots, max_circuits, max_job_shots=max_job_shots)
    jobs = split([Task(Executable(Circuit(1), (0,)), n) for n in shots], limits)
    for job in jobs:
        sizes = [task.shots for task in job.tasks]
        assert 0 < min(sizes) <= max(sizes) <= (max_shots or 1000)
        assert len(sizes) <= (max_circuits or len(sizes))
        assert sum(sizes) <= (max_job_shots or sum(shots))
    results = [[{"0": task.shots} for task in job.tasks] for job in jobs]
    assert merge(jobs, results, len(shots)) == [{"0": n} if n else {} for n in shots]


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.integers(1, 63), min_size=1, max_size=40))
def test_equal_shot_parts_are_few_and_exact(shots):
    parts, totals = equal_shot_parts(shots), Counter()
    for part in parts:
        assert len({share for _, share in part}) == 1
        totals.update(dict(part))
    assert totals == dict(enumerate(shots))
    assert len(parts) <= min(6, len(set(shots)))


def test_pauses_double_up_to_a_limit(monkeypatch):
    slept = []
    monkeypatch.setattr("time.sleep", slept.append)
    service = Service("It", lambda _: Fault.THROTTLED, "log in", Patience(6, 1, 10))
    with pytest.raises(BackendError, match="could not divide on It in 6 attempts"):
        service.call(lambda: 1 / 0, "divide")
    assert slept == [1, 2, 4, 8, 10]
