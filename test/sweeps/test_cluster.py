import json
import os
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pytest
from sweeping import rows, sweep, until, waiting_pids, write_fickle, write_road, write_sweep

from ecocoast_ros.errors import InputError, RunFailed
from ecocoast_ros.files import share_folder
from ecocoast_ros.routes import load_route
from ecocoast_ros.settings import Settings
from ecocoast_ros.studies.lab import Lab
from ecocoast_ros.workers import cluster as dask_workers
from ecocoast_ros.workers.parcel import Parcel

ON_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self._folder, file = folder, folder / "scheduler.json"
        self.scheduler = self._start("dask_scheduler", "--port", "0", "--scheduler-file", file)
        self.workers = {}
        for _ in range(2):
            worker = self._start("dask_worker", "--scheduler-file", file, "--nthreads", "1", "--no-nanny")
            self.workers[worker.pid] = worker

    @property
    def address(self):
        file = self._folder / "scheduler.json"
        until(lambda: file.exists() and file.read_text().endswith("}"))
        return json.loads(file.read_text())["address"]

    def _start(self, program, *flags):
        command = [sys.executable, "-m", f"distributed.cli.{program}", *ON_LOOPBACK, *flags]
        process = self.enter_context(subprocess.Popen(command, cwd=self._folder, stderr=subprocess.DEVNULL))
        self.callback(process.kill)
        return process


def test_a_cluster_that_loses_a_worker_gives_the_same_results_and_never_hangs(
    tmp_path, tmp_path_factory, monkeypatch, capsys
):
    base = write_fickle(tmp_path, "travelling") | {"vehicle": "vehicles/suv_petrol.yaml"}
    for name in ("vehicles", "engines"):
        shutil.copytree(share_folder() / "config" / name, tmp_path / name)
    (tmp_path / "junk.csv").write_text("junk")
    write_sweep(tmp_path, {"route": ["road.csv", "junk.csv"], "custom.act": ["a", "wait", "b", "raise", "c"]}, **base)
    # Through this path each process sees its own working folder, so the workers cannot reach our files.
    monkeypatch.chdir(tmp_path)
    path = Path("/proc/self/cwd/sweep.yaml")
    with Cluster(tmp_path_factory.mktemp("cluster")) as cluster, ThreadPoolExecutor() as pool:
        killed = pool.submit(lambda: cluster.workers.pop(waiting_pids(tmp_path)[1]).kill())
        assert sweep(path, tmp_path / "there", "--scheduler", cluster.address) == 1
        killed.result()
        assert (tmp_path / "wait.calls").read_text() == "xx"
        assert sweep(path, tmp_path / "here") == 1
        assert [not row["error"] for row in rows(tmp_path / "there")] == [True, True, True, False, True] + [False] * 5
        assert rows(tmp_path / "there") == rows(tmp_path / "here")

        (survivor,) = cluster.workers.values()
        with Lab(Settings(to_m=50), load_route("hill"), cluster.address) as lab:
            assert lab.run("", {"parent": partial(os.getppid)}) == {"parent": survivor.pid}
            with pytest.raises(RunFailed, match="died in each of 3 attempts"):
                lab.run("", {"crash": partial(os._exit, 7)})
            assert survivor.poll() is None

        capsys.readouterr()
        survivor.kill()
        monkeypatch.setattr(dask_workers, "PATIENCE_S", 1.0)
        assert sweep(path, tmp_path / "deserted", "--scheduler", cluster.address) == 1
        assert "has had no worker for 1 s" in capsys.readouterr().err

        monkeypatch.setattr(dask_workers, "PATIENCE_S", 100.0)
        pool.submit(lambda: (until((tmp_path / "lost" / "results.csv").exists), cluster.scheduler.kill()))
        assert sweep(path, tmp_path / "lost", "--scheduler", cluster.address) == 1
        said = capsys.readouterr().err
        assert "connection to the scheduler was lost" in said and "--resume" in said


def test_a_scheduler_that_cannot_be_used_is_one_clear_error(tmp_path, monkeypatch, capsys):
    path = write_sweep(tmp_path, {"beta": [0, 1]})
    monkeypatch.setattr(dask_workers, "CONNECT_S", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        closed = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        for address, words in [(closed, "no Dask scheduler answered"), ("", "expected"), ("no" + closed, "expected")]:
            assert sweep(path, tmp_path / "out", "--scheduler", address) == 1
            (line,) = capsys.readouterr().err.splitlines()
            assert words in line and address in line
        monkeypatch.delitem(sys.modules, dask_workers.__name__)
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert sweep(path, tmp_path / "out", "--scheduler", closed) == 1
    assert "pip install 'ecocoast_ros[dask]'" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_every_kind_of_file_travels_and_errors_name_the_original(tmp_path):
    names = ("route", "sequence", "traffic", "plant", "fmu.variables", "custom.table")
    for name in names:
        write_road(tmp_path / name / "same.fmu", length_m=len(name))
    settings = Settings().changed({name: str(tmp_path / name / "same.fmu") for name in names})
    expected = contents(settings)
    parcels = [Parcel(partial(job, settings), with_route=True) for job in (contents, refuse)]
    shutil.rmtree(tmp_path)
    assert parcels[0]() == expected
    with pytest.raises(InputError, match=f"^{settings.plant}: no good"):
        parcels[1]()


def contents(settings):
    paths = (settings.route, settings.sequence, settings.traffic, settings.plant, settings.fmu.variables)
    return [Path(path).read_text() for path in (*paths, settings.custom["table"])]


def refuse(settings):
    raise InputError(f"{settings.plant}: no good")
