import os
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
from batch.chores import misbehave, scaled_sum, wait_for_file

from ionscape.batch import Task, run_tasks
from ionscape.core import Cancelled, InputError, ScaledSpectra, Stored

VALUES = np.arange(12, dtype=np.float32).reshape(4, 3)
DATA = Stored({}, {"values": VALUES, "names": np.array(["é", "b"]), "none": np.empty((0, 2))})


def test_each_fault_gets_its_status_and_the_others_go_on():
    tasks = [
        Task("large", misbehave, {"how": "grow", "mb": 200, "seconds": 0.2}),
        Task("first", scaled_sum, {"factor": 2}),
        *(Task(how, misbehave, {"how": how}) for how in ("refuse", "bug", "ask too much", "die")),
        Task("too large", misbehave, {"how": "grow", "mb": 600, "seconds": 60}),
        Task("orphan", scaled_sum, {"factor": 1}, needs=("die",)),
        Task("second", scaled_sum, {"factor": 1}, needs=("first",)),
    ]
    lines, shares = [], []
    data = Stored({}, {"values": ScaledSpectra(VALUES, np.full(4, 10, np.float32))})
    outcomes = run_tasks(
        tasks, data, memory_limit_mb=500, log=lines.append, progress=lambda _, d: shares.append(d)
    )
    assert [outcome.status for outcome in outcomes] == [
        *("ok", "ok", "failed", "failed", "out of memory"),
        *("killed", "out of memory", "killed", "ok"),
    ]
    large, first, refused, *_, orphan, second = outcomes
    assert refused.message == "Too few pixels." and refused.result is None
    assert orphan.message.startswith("die did not finish.")
    assert np.array_equal(second.result.arrays["total"], 30 * VALUES.sum(axis=0))
    assert first.result.facts["pid"] != os.getpid()
    assert large.seconds >= 0.2 and 150 < large.peak_mb - second.peak_mb < 250
    assert any("ZeroDivisionError" in line and "Traceback" in line for line in lines)
    assert shares[-1] == 1


def test_a_rerun_resumes_only_what_is_the_same_and_whole(tmp_path):
    def resumed(factors, data=DATA):
        tasks = [Task(str(factor), scaled_sum, {"factor": factor}) for factor in factors]
        arrived = []
        outcomes = run_tasks(tasks, data, folder=tmp_path, workers=1, on_outcome=arrived.append)
        for factor, outcome in zip(factors, outcomes, strict=True):
            expected = factor * data.arrays["values"].sum(axis=0)
            assert np.array_equal(outcome.result.arrays["total"], expected)
        assert arrived == outcomes
        return [outcome.resumed for outcome in outcomes]

    assert resumed([1]) == [False]
    [kept] = tmp_path.iterdir()
    assert resumed([1, 2, 5, 3, 4]) == [True, False, False, False, False]
    assert resumed([1], Stored({}, dict(DATA.arrays, values=VALUES + 1))) == [False]
    kept.write_bytes(kept.read_bytes()[:-30])
    assert resumed([2, 1]) == [True, False]


def test_cancel_ends_a_silent_worker_and_keeps_what_is_finished(tmp_path):
    tasks = [
        Task("quick", scaled_sum, {"factor": 1}),
        Task("endless", wait_for_file, {"gate": str(tmp_path / "never")}),
    ]

    def progress(stage, done):
        if list(tmp_path.glob("*.pid")):
            raise Cancelled

    with pytest.raises(Cancelled):
        run_tasks(tasks, DATA, folder=tmp_path / "kept", workers=1, progress=progress)
    assert not psutil.pid_exists(int(next(tmp_path.glob("*.pid")).stem))
    assert len(list((tmp_path / "kept").iterdir())) == 1
    assert run_tasks(tasks[:1], DATA, folder=tmp_path / "kept")[0].resumed


def test_a_plain_script_works_and_its_workers_die_with_it(tmp_path):
    (tmp_path / "script.py").write_text(
        f"import sys; sys.path[:0] = {sys.path!r}\n"
        "from batch.chores import *\nfrom ionscape.batch import *\n"
        "run_tasks([Task('a', wait_for_file, {'gate': 'never'})], Stored({}), folder='kept')"
    )
    with subprocess.Popen([sys.executable, "script.py"], cwd=tmp_path) as script:
        while not (found := list(tmp_path.glob("*.pid"))):
            assert script.poll() is None
            time.sleep(0.02)
        worker = psutil.Process(int(found[0].stem))
        script.kill()
    deadline = time.monotonic() + 30
    with pytest.raises(psutil.NoSuchProcess):
        while worker.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.02)
        raise psutil.NoSuchProcess(worker.pid)


def test_what_cannot_run_is_refused(tmp_path):
    task = Task("a", scaled_sum, {"factor": 1})
    for tasks in ([task, task], [Task("b", scaled_sum, needs=("a",))], [Task("c", lambda job: 0)]):
        with pytest.raises(ValueError, match=r"listed twice|cannot import"):
            run_tasks(tasks, DATA)
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="could not be written"):
        run_tasks([task], DATA, folder=tmp_path / "file")
    with pytest.raises(InputError, match="needs a folder"):
        run_tasks([task], DATA, scheduler="not an address://")
    assert run_tasks([], DATA) == []
