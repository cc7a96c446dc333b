"""A real Dask scheduler and two workers, on loopback."""

import json
import subprocess
import sys
import time

import numpy as np
import pytest
from shapely import LineString, box

import geoqra
from geoqra.outputs.summary import summary
from tests.risk.studies import circle, ellipse, group, source, study

distributed = pytest.importorskip("distributed")
DASK = [sys.executable, "-m", "dask"]


@pytest.fixture
def cluster(tmp_path):
    contact = tmp_path / "scheduler.json"
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", str(contact)]
    commands = [["scheduler", "--port", "0"], *[["worker", "--nthreads", "1", "--no-nanny"]] * 2]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    processes = [subprocess.Popen([*DASK, *command, *common], cwd=tmp_path, **quiet) for command in commands]
    try:
        with distributed.Client(scheduler_file=str(contact), timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        yield json.loads(contact.read_text(encoding="utf-8"))["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_results_even_when_a_worker_dies(cluster):
    address, workers = cluster
    places = np.random.default_rng(0).uniform([0, -150], [30_000, 150], (3000, 2))
    line = source(LineString([(0, 0), (30_000, 0)]), ellipse(70, 30, 60, 0.5), circle(20))
    found = study(line, [group(box(x, y, x + 20, y + 20), category="home") for x, y in places])
    inputs = {
        "indoors": {"sets": "harm.indoor.flash_fire", "distribution": "uniform", "low": 0.05, "high": 0.2}
    }
    uncertain = study(
        source(LineString([(0, 0), (99, 0)]), circle(50)),
        [group(box(0, 0, 9, 9), category="home")],
        uncertainty=inputs,
    )
    local = geoqra.assess(found)

    def kill_one(stage, done):
        if stage == "summation" and workers[0].poll() is None:
            assert done < 0.5
            workers[0].kill()
            time.sleep(0.1)

    for progress in (lambda *_: None, kill_one):
        remote = geoqra.assess(found, scheduler=address, progress=progress)
        assert summary(remote) == summary(local)
        assert np.array_equal(remote["base"].ir.read(), local["base"].ir.read())
    assert workers[0].poll() is not None
    here, there = (geoqra.uncertainty(uncertain, samples=4, scheduler=at).samples for at in (None, address))
    assert here["pll"].nunique() == 4 and there.equals(here)
