"""A real scheduler and its workers, started here on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from batch.chores import misbehave, scaled_sum, wait_for_file
from planted import on_grid, tissues

import ionscape
from ionscape.batch import Task, _scheduler, run_tasks
from ionscape.cohort.prediction._folds import run_folds
from ionscape.core import Cancelled, InputError, LazySpectra, Stored, silent
from ionscape.samples._cohort import generated_cohort

pytest.importorskip("distributed")
DATA = Stored({}, {"values": np.arange(12.0).reshape(4, 3)})
SUM = Task("sum", scaled_sum, {"factor": 2})


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    home, processes = tmp_path_factory.mktemp("cluster"), []

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command += ["--scheduler-file", "scheduler.json"]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        processes.append(
            subprocess.Popen(command, cwd=home, env=environment, stderr=subprocess.DEVNULL)
        )

    try:
        start("scheduler", "--port", "0")
        for _ in range(3):  # two tests kill one each
            start("worker", "--nthreads", "1", "--no-nanny", "--local-directory", str(home))
        file = home / "scheduler.json"
        wait_until(lambda: file.exists() and file.read_text().strip().endswith("}"))
        yield json.loads(file.read_text())["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_results_equal_local_ones_and_resume_here(cluster, tmp_path):
    tasks = [SUM, Task("more", scaled_sum, {"factor": 1}, ("sum",))]
    dying, lines = Task("die", misbehave, {"how": "die"}), []
    there = run_tasks(
        [*tasks, dying], DATA, folder=tmp_path, scheduler=cluster[0], log=lines.append
    )
    assert [outcome.status for outcome in there] == ["ok", "ok", "killed"]
    assert np.array_equal(there[1].result.arrays["total"], 3 * DATA.arrays["values"].sum(axis=0))
    assert any(line.endswith("sum: started.") for line in lines)
    assert all(outcome.resumed for outcome in run_tasks(tasks, DATA, folder=tmp_path))


@pytest.mark.skipif(not Path("/proc/self/cwd").exists(), reason="needs a path that differs")
def test_a_folder_that_workers_cannot_see(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="cannot see"):
        run_tasks([SUM], DATA, folder="/proc/self/cwd/kept", scheduler=cluster[0])


def test_cancel_reaches_the_cluster(cluster, tmp_path):
    def progress(stage, done):
        if list(tmp_path.glob("*.pid")):
            raise Cancelled

    task = Task("endless", wait_for_file, {"gate": str(tmp_path / "never")})
    with pytest.raises(Cancelled):
        run_tasks([task], DATA, folder=tmp_path, scheduler=cluster[0], progress=progress)
    wait_until(lambda: not psutil.pid_exists(int(next(tmp_path.glob("*.pid")).stem)))


def whole_job(data, progress=lambda *_: None):
    data = ionscape.normalise(data, "rms")
    regions = ionscape.find_regions(ionscape.build_hierarchy(data, progress=progress).view())
    return ionscape.find_markers(data, regions)["r"], ionscape.mean_spectrum(data, regions[0])


def test_workers_read_a_store_themselves_and_one_may_die(cluster, tmp_path, monkeypatch):
    ionscape.write(on_grid(tissues(12_000, 2000)[0]), tmp_path / "a.zarr")
    expected, read_here = whole_job(ionscape.read(tmp_path / "a.zarr")), []
    data, read = ionscape.read(tmp_path / "a.zarr"), LazySpectra.__getitem__

    def counted_read(self, key):
        values = read(self, key)
        read_here.append(values.size)
        return values

    def progress(stage, done):
        if stage == "Reading spectra" and done > 0.1:
            cluster[1][0].kill()

    monkeypatch.setattr(LazySpectra, "__getitem__", counted_read)
    with ionscape.use_scheduler(cluster[0]):
        found = whole_job(data, progress)
    for there, here in zip(found, expected, strict=True):
        np.testing.assert_array_equal(there, here)
    # Only samples: the four passes would be four times the data.
    assert cluster[1][0].wait(10) != 0 and sum(read_here) < 0.6 * 12_000 * 2000


def test_files_are_prepared_one_to_a_worker(cluster, run, section, tmp_path, monkeypatch):
    files = [tmp_path / f"{name}.imzML" for name in "ab"]
    for file, half in zip(files, (0, 1), strict=True):
        ionscape.write(section.dataset.select(section.dataset.positions[:, 2] // 40 == half), file)
    assert run("prepare", *files, "-o", tmp_path / "here.npz")[0] == 0
    monkeypatch.setattr("ionscape.prepare._areas._measure", None)  # in this process only
    assert run("prepare", *files, "-o", tmp_path / "there.npz", "--scheduler", cluster[0])[0] == 0
    here, there = (ionscape.read(tmp_path / f"{name}.npz") for name in ("here", "there"))
    np.testing.assert_array_equal(there.spectra, here.spectra)
    assert "remove slide" in str(there.steps)


def test_folds_and_methods_give_the_local_results(cluster, tmp_path):
    dataset = generated_cohort(8, 8, 1).dataset
    made = ionscape.spatial_tsne(dataset, k=3)
    (here,) = run_folds(made, [1], None, None, None, silent)
    (there,) = run_folds(made, [1], tmp_path / "folds", None, cluster[0], silent)
    np.testing.assert_array_equal(there.arrays["d"], here.arrays["d"])
    compared = ionscape.compare_methods(
        dataset, ["pca_Kmeans"], 3, folder=tmp_path / "runs", scheduler=cluster[0]
    )
    alone = ionscape.segment_tissue(dataset, "pca_Kmeans", 3)
    assert compared.scores()["eta2"].tolist() == [pytest.approx(alone.eta2)]


def test_a_store_that_workers_cannot_see(cluster, section, tmp_path):
    ionscape.write(section.dataset, tmp_path / "a.zarr")
    data = ionscape.read(tmp_path / "a.zarr")
    (tmp_path / "a.zarr").rename(tmp_path / "b.zarr")
    with ionscape.use_scheduler(cluster[0]), pytest.raises(InputError, match="cannot see"):
        ionscape.mean_spectrum(data)


def test_killing_a_worker_loses_nothing(cluster, tmp_path):
    gate, killed = tmp_path / "gate", []

    def progress(stage, done):
        started = [int(file.stem) for file in tmp_path.glob("*.pid")]
        if started and not killed:
            killed.append(started[0])
            parents = [parent.pid for parent in psutil.Process(started[0]).parents()]
            next(worker for worker in cluster[1] if worker.pid in parents).kill()
        if len(started) == 2:
            gate.touch()

    task = Task("slow", wait_for_file, {"gate": str(gate)})
    [outcome] = run_tasks([task], DATA, folder=tmp_path, scheduler=cluster[0], progress=progress)
    assert outcome.status == "ok" and outcome.result.facts["pid"] != killed[0]


def test_a_closed_port_gets_a_plain_message(tmp_path, monkeypatch):
    monkeypatch.setattr(_scheduler, "_CONNECT_S", 0.3)
    with socket.socket() as held:  # ours, and not listening
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            run_tasks([SUM], DATA, folder=tmp_path / "kept", scheduler=address)
    assert not (tmp_path / "kept").exists()
