"""Whole drives, as processes: their time, latency, processor load and memory.

python benchmarks/drives.py lockstep|optimum|studies|realtime|memory [--route ROUTE]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from ecocoast_ros.bags.reader import read_bag
from ecocoast_ros.core.messages import EcuCommand, TcuCommand, VehicleState
from ecocoast_ros.routes import Route, default_route, load_route, write_route
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation.optimum import optimize
from ecocoast_ros.solvers.choosing import warm_up


def start(out: Path, *arguments: object) -> subprocess.Popen:
    command = [sys.executable, "-P", "-m", "ecocoast_ros", *map(str, arguments), "--out", str(out)]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL)


def measure(out: Path, *arguments: object) -> str:
    started = time.perf_counter()
    _, status, usage = os.wait4(start(out, *arguments).pid, 0)
    if status:
        sys.exit(f"{arguments} failed")
    return f"{time.perf_counter() - started:.1f} s, largest process {usage.ru_maxrss / 1e3:.0f} MB"


def summary(out: Path) -> dict:
    return json.loads((out / "summary.json").read_text())


def repeated(route: str, length_m: float, path: Path) -> Path:
    """A long road, made of a short one there and back."""
    short = load_route(route)
    distance = np.arange(0.0, length_m + 1, 25.0)
    back = (distance // short.length_m) % 2 == 1
    place = short.distance_m[0] + np.where(back, short.length_m - distance % short.length_m, distance % short.length_m)
    grade, speed = (np.interp(place, short.distance_m, values) for values in (short.grade, short.reference_speed_mps))
    write_route(Route("long", distance, np.where(back, -grade, grade), speed), path)
    return path


def lockstep(route: str, work: Path) -> None:
    for command in ("simulate", "run"):
        for strategy in ("fuel_cut", "start_stop"):
            out = work / f"{command}-{strategy}"
            took = measure(out, command, "--route", route, "--strategy", strategy, "--beta", 0.7)
            print(f"{command} {strategy}: {took}; cost {summary(out)['tracking_cost']:.1f}, {summary(out)['solve_ms']}")
    took = measure(work / "eco", "simulate", "--route", route, "--controller", "eco", "--set-speed-kmh", 75)
    print(f"simulate eco: {took}; {summary(work / 'eco')['solve_ms']}")


def optimum(route: str, work: Path) -> None:
    long = repeated(route, 1_000_000, work / "long.csv")
    for objective in ("time", "tracking"):
        for name in (route, str(long)):
            started = time.perf_counter()
            drive = optimize(Settings(route=name, beta=0.7), objective=objective)
            km, seconds = drive.summary["distance_m"] / 1000, time.perf_counter() - started
            print(f"{objective}, {km:g} km, in the library: {seconds:.2f} s, {1000 * seconds / km:.0f} ms a km")
        took = measure(work / objective, "optimize", "--route", long, "--beta", 0.7, "--objective", objective)
        print(f"{objective}, 1000 km, as a command: {took}")


def studies(route: str, work: Path) -> None:
    print("study all:", measure(work / "all", "study", "all", "--route", route))
    print("study savings:", measure(work / "savings", "study", "savings", "--route", route, "--set-speed-kmh", 75))


def watch(process: subprocess.Popen) -> dict[str, np.ndarray]:
    """For each node, a row a second: time, processor time, and resident MB."""
    samples, parent = defaultdict(list), psutil.Process(process.pid)
    while process.poll() is None:
        with suppress(psutil.Error):
            for each in (parent, *parent.children()):
                name = "supervisor" if each is parent else each.cmdline()[4]
                samples[name].append((time.monotonic(), sum(each.cpu_times()[:2]), each.memory_info().rss / 1e6))
        time.sleep(1)
    # Without the start and the end, when nodes load the solver and write the results.
    return {name: np.array(rows[8:-3]) for name, rows in samples.items() if len(rows) > 12}


def realtime(route: str, work: Path) -> None:
    options = ("--realtime", "--plant", "dynamic", "--can", "loopback", "--to-m", 2000)
    psutil.cpu_times_percent()
    nodes = watch(start(work / "run", "run", "--route", route, *options))
    print(f"the host of this machine took {psutil.cpu_times_percent().steal:.1f} % of the processor time")
    loads = {name: (rows[-1, 1] - rows[0, 1]) / (rows[-1, 0] - rows[0, 0]) for name, rows in nodes.items()}
    print(f"load {sum(loads.values()):.2f} cores:", ", ".join(f"{name} {load:.2f}" for name, load in loads.items()))
    stamps: dict[type, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for message, stamp_ns, _ in read_bag(work / "run", (VehicleState, TcuCommand, EcuCommand)):
        if not getattr(message, "finished", False):
            stamps[type(message)][message.step].append(stamp_ns)
    answered = {step: min(stamps[TcuCommand][step], default=np.inf) for step in stamps[VehicleState]}
    passed = {
        step: min((t for t in stamps[EcuCommand][step] if t > at), default=np.inf) for step, at in answered.items()
    }
    for name, times in (("/tcu/command", answered), ("/ecu/command", passed)):
        ms = np.array([times[step] - sent[0] for step, sent in stamps[VehicleState].items()]) / 1e6
        print(
            f"state to {name}: median {np.median(ms):.1f} ms, {100 * np.mean(ms <= 10):.2f} % of {len(ms)} within 10 ms"
        )
    print("hand-backs:", len(summary(work / "run")["handbacks"]))


def memory(route: str, work: Path) -> None:
    nodes = watch(start(work / "run", "run", "--route", repeated(route, 200_000, work / "long.csv")))
    print(f"{summary(work / 'run')['distance_m'] / 1000:g} km; resident MB at each quarter of the drive:")
    for name, rows in nodes.items():
        print(f"{name:11}", *(f"{rows[(len(rows) - 1) * quarter // 4, 2]:7.1f}" for quarter in range(5)))


def main() -> None:
    benchmarks = {each.__name__: each for each in (lockstep, optimum, studies, realtime, memory)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("name", choices=benchmarks)
    parser.add_argument("--route", default=default_route())
    args = parser.parse_args()
    warm_up()
    with tempfile.TemporaryDirectory() as work:
        benchmarks[args.name](args.route, Path(work))


if __name__ == "__main__":
    main()
