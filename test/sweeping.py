"""Files for a sweep, and a controller that misbehaves on demand."""

import csv
import time

import yaml

from support import ecocoast

# It reads a file of its own and imports a module beside it, so both must travel to a cluster.
FICKLE = """
import os, time
from pathlib import Path
from ecocoast_ros.controllers.cruise import Cruise
from fickle_helper import die

class Fickle(Cruise):
    def __init__(self, settings):
        super().__init__(settings)
        act, notes = settings.custom["act"], Path(settings.custom["notes"])
        self.faster_mps = float(Path(settings.custom["gain"]).read_text())
        with (notes / f"{act}.calls").open("a") as calls:
            calls.write("x")
        if act == "crash":
            die()
        if act == "raise":
            raise ZeroDivisionError("on purpose,\\nin two lines")
        if act == "wait" and not (notes / "pids").exists():
            (notes / "draft").write_text(f"{os.getpid()} {os.getppid()}")
            (notes / "draft").rename(notes / "pids")
            time.sleep(200)

    def decide(self, situation):
        return situation.one_step(self.reach(situation, situation.reference_speed_mps[1] + self.faster_mps))
"""


def write_road(path, grade=0.0, length_m=100):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"distance_m,grade,reference_speed_mps\n0,{grade},20\n{length_m},{grade},20\n")


def write_sweep(folder, vary, **base):
    path = folder / "sweep.yaml"
    path.write_text(yaml.safe_dump({"base": base, "vary": vary}, sort_keys=False))
    return path


def write_fickle(folder, module):
    """The base of a sweep with that controller. Python keeps a module, so each test names its own."""
    (folder / f"{module}.py").write_text(FICKLE.replace("fickle_helper", f"{module}_helper"))
    (folder / f"{module}_helper.py").write_text("import os\ndef die():\n    os.kill(os.getpid(), 9)\n")
    (folder / "gain.txt").write_text("0.2")
    write_road(folder / "road.csv")
    return {"controller": f"{module}:Fickle", "route": "road.csv", "custom": {"notes": str(folder), "gain": "gain.txt"}}


def sweep(path, out, *flags):
    return ecocoast("sweep", path, "--out", out, *flags)


def rows(folder, name="results.csv"):
    with (folder / name).open(newline="") as file:
        return list(csv.DictReader(file))


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def waiting_pids(folder):
    """Of the process whose drive waits, and of its parent."""
    until((folder / "pids").exists)
    return [int(pid) for pid in (folder / "pids").read_text().split()]
