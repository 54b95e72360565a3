"""How a sweep scales with cores and with drives, and whether a cluster that loses a worker gives the same results.

python benchmarks/sweep.py                   all three parts, as whole processes; it needs two idle cores
python benchmarks/sweep.py memory cluster    some of them
"""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

ON_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
VEHICLES = ["suv", "compact"]
SHORT_M = 100.0


def write_sweep(folder: Path, drives: int, length_m: float, controllers: list[str]) -> Path:
    """Five generated roads, two vehicles and two controllers, with as many bands as make up the drives."""
    folder.mkdir()
    distance_m = np.linspace(0, length_m, 21)
    for number in range(5):
        grade = 0.015 * np.sin(distance_m / 300 + number)
        table = np.column_stack((distance_m, grade))
        np.savetxt(folder / f"road{number}.csv", table, "%.5f", ",", header="distance_m,grade", comments="")
    bands = np.linspace(3, 6, drives // 20).round(4).tolist()
    vary = {"route": "road*.csv", "vehicle": VEHICLES, "band_kmh": bands, "controller": controllers}
    (folder / "sweep.json").write_text(json.dumps({"base": {"set_speed_kmh": 75}, "vary": vary}))
    return folder / "sweep.json"


def run(path: Path, out: str, *flags: str, cores: int = 2, watch: Callable[[int], None] | None = None) -> float:
    """In seconds."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    command = [sys.executable, "-m", "ecocoast_ros", "sweep", path, "--out", path.parent / out, *flags]
    start = time.perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, preexec_fn=lambda: os.sched_setaffinity(0, allowed)
    ) as sweep:
        while watch and sweep.poll() is None:
            watch(sweep.pid)
            time.sleep(0.05)
    if sweep.returncode:
        sys.exit(f"the sweep ended with status {sweep.returncode}")
    return time.perf_counter() - start


def results(path: Path, out: str) -> bytes:
    file = path.parent / out / "results.csv"
    return file.read_bytes() if file.exists() else b""


def speed(folder: Path, args: argparse.Namespace) -> bool:
    controllers = ["eco", "rolling"]
    run(write_sweep(folder / "compiling", 20, SHORT_M, controllers), "out", cores=1)  # fills numba's cache
    path = write_sweep(folder / "speed", args.drives, args.length_m, controllers)
    one_s, two_s = run(path, "one", cores=1), run(path, "two", cores=2)
    print(f"{args.drives} drives: {one_s:.1f} s on one core, {two_s:.1f} s on two: {one_s / two_s:.2f} times as fast")
    return one_s / two_s >= 1.8 and results(path, "one") == results(path, "two")


def memory(folder: Path, args: argparse.Namespace) -> bool:
    few, many = (peaks_mb(folder, drives) for drives in (args.drives, 10 * args.drives))
    for name in few:
        ratio = many[name] / few[name]
        print(f"peak of {name}: {few[name]:.0f} MB, and {many[name]:.0f} MB with ten times the drives: {ratio:.3f}")
    return all(many[name] < 1.03 * few[name] for name in few)


def peaks_mb(folder: Path, drives: int) -> dict[str, float]:
    peaks = {"the command": 0.0, "a worker": 0.0}

    def watch(pid: int) -> None:
        with suppress(psutil.Error, OSError, IndexError):  # it has just ended
            for process in (pid, *(child.pid for child in psutil.Process(pid).children())):
                kilobytes = Path(f"/proc/{process}/status").read_text().split("VmHWM:")[1].split()[0]
                name = "the command" if process == pid else "a worker"
                peaks[name] = max(peaks[name], int(kilobytes) / 1000)

    run(write_sweep(folder / f"memory{drives}", drives, SHORT_M, ["cruise", "rolling"]), "out", watch=watch)
    return peaks


def cluster(folder: Path, args: argparse.Namespace) -> bool:
    path, file = write_sweep(folder / "cluster", args.drives, SHORT_M, ["eco", "rolling"]), folder / "scheduler.json"
    run(path, "here")
    with ExitStack() as stack:

        def start(program: str, *flags: str) -> subprocess.Popen:
            command = [sys.executable, "-m", f"distributed.cli.{program}", *ON_LOOPBACK, "--scheduler-file", file]
            process = stack.enter_context(subprocess.Popen([*command, *flags], stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        scheduler = start("dask_scheduler", "--port", "0")
        victim, _ = (start("dask_worker", "--nthreads", "1", "--no-nanny") for _ in range(2))
        while not (file.exists() and file.read_text().endswith("}")):
            if scheduler.poll() is not None:
                sys.exit("the scheduler did not start: pip install 'ecocoast_ros[dask]'")
            time.sleep(0.1)
        killed_at: list[int] = []

        def watch(_: int) -> None:
            if not killed_at and (done := results(path, "there").count(b"\n") - 1) >= args.drives / 2:
                victim.kill()
                killed_at.append(done)

        run(path, "there", "--scheduler", json.loads(file.read_text())["address"], watch=watch)
    same = results(path, "here") == results(path, "there")
    print(f"on Dask, with a worker killed after {killed_at[0]} of {args.drives} drives, the same results.csv: {same}")
    return same and killed_at[0] < args.drives


def main() -> None:
    parts = {part.__name__: part for part in (speed, memory, cluster)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--drives", type=int, default=200, help="A multiple of 20")
    parser.add_argument("--length-m", type=float, default=1500.0, help="Of the roads whose sweep is timed")
    args = parser.parse_args()
    if set(args.parts) - set(parts) or args.drives <= 0 or args.drives % 20:
        parser.error("expected known parts, and a multiple of 20 drives")
    print(f"load before: {os.getloadavg()[0]:.1f}")
    with TemporaryDirectory() as folder:
        missed = [name for name in dict.fromkeys(args.parts or parts) if not parts[name](Path(folder), args)]
    sys.exit(f"missed: {', '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
