"""Whole drives, as processes: their time, latency, processor load and memory.

python benchmarks/drives.py lockstep|optimum|studies|realtime|memory [--route ROUTE]
python benchmarks/drives.py against --other ECOCOAST --truck-route ROUTE [--route ROUTE] [--rounds N] [--only CASE...]

`against` compares this installation with another, given the path of that one's `ecocoast`. After a short drive that
compiles the solvers, each round runs a case with both, and the two take turns at going first. A ratio is ours over
theirs within one round, so a slow change of the machine's load cancels out.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from ecocoast_ros.bags.reader import read_bag
from ecocoast_ros.core.messages import EcuCommand, TcuCommand, VehicleState
from ecocoast_ros.routes import Route, default_route, load_route, write_route
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation.optimum import optimize
from ecocoast_ros.solvers.choosing import warm_up

BEHIND_THE_BUS = ("--realtime", "--plant", "dynamic", "--can", "loopback")


class Usage(NamedTuple):
    wall_s: float
    processor_s: float  # of all its processes
    largest_mb: float


def start(out: Path, *arguments: object, other: Path | None = None) -> subprocess.Popen:
    """As from a shell: the ROS wheels have pointed this process at their libraries, which are not the other's."""
    environment = {name: value for name, value in os.environ.items() if name != "_ROS_WHEELS_BOOTSTRAP_COMPLETE"}
    folders = environment.get("LD_LIBRARY_PATH", "").split(os.pathsep)
    environment["LD_LIBRARY_PATH"] = os.pathsep.join(each for each in folders if not each.startswith(sys.prefix))
    if other:
        environment.pop("PYTHONPATH", None)
    program = [other] if other else [sys.executable, "-P", "-m", "ecocoast_ros"]
    command = list(map(str, (*program, *arguments, "--out", out)))
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment)


def usage_of(out: Path, *arguments: object, other: Path | None = None) -> Usage:
    started = time.perf_counter()
    _, status, usage = os.wait4(start(out, *arguments, other=other).pid, 0)
    if status:
        sys.exit(f"{arguments} failed")
    return Usage(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3)


def measure(out: Path, *arguments: object) -> str:
    usage = usage_of(out, *arguments)
    return f"{usage.wall_s:.1f} s, largest process {usage.largest_mb:.0f} MB"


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
            for each in (parent, *parent.children(recursive=True)):
                name = "supervisor" if each is parent else each.name()
                samples[name].append((time.monotonic(), sum(each.cpu_times()[:2]), each.memory_info().rss / 1e6))
        time.sleep(1)
    # Without the start and the end, when nodes load the solver and write the results.
    return {name: np.array(rows[8:-3]) for name, rows in samples.items() if len(rows) > 12}


def latencies_ms(out: Path) -> dict[str, np.ndarray]:
    """From each state to the TCU's answer, and to the ECU's first command after that, by the messages' stamps."""
    stamps: dict[type, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for message, stamp_ns, _ in read_bag(out, (VehicleState, TcuCommand, EcuCommand)):
        if not getattr(message, "finished", False):
            stamps[type(message)][message.step].append(stamp_ns)
    answered = {step: min(stamps[TcuCommand][step], default=np.inf) for step in stamps[VehicleState]}
    passed = {
        step: min((t for t in stamps[EcuCommand][step] if t > at), default=np.inf) for step, at in answered.items()
    }
    return {
        name: np.array([times[step] - sent[0] for step, sent in stamps[VehicleState].items()]) / 1e6
        for name, times in (("/tcu/command", answered), ("/ecu/command", passed))
    }


def realtime(route: str, work: Path) -> None:
    psutil.cpu_times_percent()
    nodes = watch(start(work / "run", "run", "--route", route, *BEHIND_THE_BUS, "--to-m", 2000))
    print(f"the host of this machine took {psutil.cpu_times_percent().steal:.1f} % of the processor time")
    loads = {name: (rows[-1, 1] - rows[0, 1]) / (rows[-1, 0] - rows[0, 0]) for name, rows in nodes.items()}
    print(f"load {sum(loads.values()):.2f} cores:", ", ".join(f"{name} {load:.2f}" for name, load in loads.items()))
    for name, ms in latencies_ms(work / "run").items():
        print(
            f"state to {name}: median {np.median(ms):.1f} ms, {100 * np.mean(ms <= 10):.2f} % of {len(ms)} within 10 ms"
        )
    print("hand-backs:", len(summary(work / "run")["handbacks"]))


def memory(route: str, work: Path) -> None:
    nodes = watch(start(work / "run", "run", "--route", repeated(route, 200_000, work / "long.csv")))
    print(f"{summary(work / 'run')['distance_m'] / 1000:g} km; resident MB at each quarter of the drive:")
    for name, rows in nodes.items():
        print(f"{name:11}", *(f"{rows[(len(rows) - 1) * quarter // 4, 2]:7.1f}" for quarter in range(5)))


def _times(usage: Usage, _: Path) -> dict[str, float]:
    return {"wall clock, s": usage.wall_s, "processor, s": usage.processor_s}


def _latency(_: Usage, out: Path) -> dict[str, float]:
    return {"median from state to command, ms": float(np.median(latencies_ms(out)["/ecu/command"]))}


class Case(NamedTuple):
    arguments: tuple[object, ...]
    figures: Callable[[Usage, Path], dict[str, float]] = _times


CASES = {
    "run": Case(("run",)),
    "dynamic": Case(("simulate", "--controller", "eco", "--set-speed-kmh", 75, "--plant", "dynamic")),
    "truck": Case(("simulate", "--controller", "eco", "--vehicle", "truck", "--set-speed-kmh", 80)),
    "latency": Case(("run", *BEHIND_THE_BUS, "--to-m", 500), _latency),
}


def against(other: Path, name: str, route: str, rounds: int, work: Path) -> None:
    case, sides = CASES[name], [("ours", None), ("theirs", other)]
    for side, program in sides:
        usage_of(work / f"{name}-{side}", *case.arguments, "--route", route, "--to-m", 100, other=program)
    figures: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for number in range(rounds):
        for side, program in sides[:: -1 if number % 2 else 1]:
            out = work / f"{name}-{side}-{number}"
            usage = usage_of(out, *case.arguments, "--route", route, other=program)
            for label, value in case.figures(usage, out).items():
                figures[label][side].append(value)
    for label, values in figures.items():
        ratios = np.divide(values["ours"], values["theirs"])
        print(
            f"{name}, {label}: ours {np.median(values['ours']):.2f}, theirs {np.median(values['theirs']):.2f};",
            f"ratio {np.median(ratios):.2f}, or {1 / np.median(ratios):.2f} times as fast;",
            f"by round: {', '.join(f'{ratio:.2f}' for ratio in ratios)}",
            flush=True,
        )


def main() -> None:
    benchmarks = {each.__name__: each for each in (lockstep, optimum, studies, realtime, memory)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("name", choices=[*benchmarks, "against"])
    parser.add_argument("--route", default=default_route())
    parser.add_argument("--other", type=Path, metavar="ECOCOAST", help="another installation's ecocoast")
    parser.add_argument("--truck-route", metavar="ROUTE", help="the road of the case truck")
    parser.add_argument("--rounds", type=int, default=3, metavar="N")
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    args = parser.parse_args()
    if args.name == "against" and not (args.other and (args.truck_route or "truck" not in args.only)):
        parser.error("against needs --other, and its case truck needs --truck-route")
    with tempfile.TemporaryDirectory() as work:
        if args.name == "against":
            for name in args.only:
                against(args.other, name, args.truck_route if name == "truck" else args.route, args.rounds, Path(work))
        else:
            warm_up()
            benchmarks[args.name](args.route, Path(work))


if __name__ == "__main__":
    main()
