"""The CAN bridge: drives behind an emulated bus, its load on a full bus, and the replay of long logs.

python benchmarks/bus.py drives|load|replay
"""

import argparse
import json
import os
import select
import signal
import subprocess
import sys
import tempfile
import time
import tty
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil

from ecocoast_ros.can.signal_map import load_binding
from ecocoast_ros.can.vehicle_port import VehiclePort
from ecocoast_ros.core.messages import VehicleState
from ecocoast_ros.routes import Route, write_route
from ecocoast_ros.vehicle import load_vehicle

DRIVES = {
    "truck": ("j1939", "--vehicle", "truck_diesel", "--set-speed-kmh", 80),
    "car": ("car", "--vehicle", "suv_petrol", "--set-speed-kmh", 75),
}
TRUCK = ("--signals", "j1939", "--vehicle", "truck", "--strategy", "eco_roll", "--route", "wuhan-like")
TSC1, TRANSMIT_IDS = 0x0C00002A, "0x0C00002A,0x0C040B2A,0x0C01032A"
FRAMES_A_TICK = 39  # of 10 ms: 500 kbit/s hold 3,817 frames of 131 bits a second, if no bit is stuffed


def start(out: Path, *arguments: object, **options: object) -> subprocess.Popen:
    command = [sys.executable, "-P", "-m", "ecocoast_ros", *map(str, arguments), "--out", str(out)]
    return subprocess.Popen(command, **{"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, **options})


def summary_of(out: Path, *arguments: object) -> dict:
    if start(out, *arguments).wait():
        sys.exit(f"failed: ecocoast {' '.join(map(str, arguments))}")
    return json.loads((out / "summary.json").read_text())


def drives(folder: Path, length_m: float) -> None:
    for name, (signals, *options) in DRIVES.items():
        drive = ("--controller", "eco", "--strategy", "eco_roll", "--route", "wuhan-like", "--to-m", length_m, *options)
        plain = summary_of(folder / f"{name}-plain", "run", "--realtime", *drive)
        bus = summary_of(folder / name, "run", "--can", "loopback", "--signals", signals, *drive)
        print(
            f"{name}: {bus['fuel_g']:.1f} g in {bus['time_s']:.1f} s behind the bus, {plain['fuel_g']:.1f} g in"
            f" {plain['time_s']:.1f} s without ({bus['fuel_g'] / plain['fuel_g'] - 1:+.2%}); hand-backs"
            f" {[each['reason'] for each in bus['handbacks']]} and {[each['reason'] for each in plain['handbacks']]};"
            f" load {os.getloadavg()[0]:.1f}"
        )


class Truck:
    """At 72 km/h. Its driver presses the set switch now and then, and its engine always confirms."""

    def __init__(self) -> None:
        self._binding = load_binding(signals="j1939")
        self._port = VehiclePort(self._binding, 0.2, load_vehicle("truck"))

    def frames(self, tick: int) -> list:
        time_s = tick / 100
        state = VehicleState(0, time_s, 0, 20 * time_s, 20, True, 800, 0, 5 * time_s, gear=12, engaged=True)
        state = replace(state, engage_button=tick % 100 < 50)
        periods = {each: 1 if each.name == "EEC1" else round(100 * each.period_s) for each in self._binding.state}
        return self._port.frames(state, [each for each, period in periods.items() if tick % period == 0])


def load(folder: Path, seconds: float) -> None:
    """In control, with the raw frames going into the bag. TSC1 is timed where the truck reads it."""
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    truck, ticks = Truck(), []
    for tick in range(round(100 * (seconds + 45))):
        lines = [f"T{each.arbitration_id:08X}8{each.data.hex()}\r" for each in truck.frames(tick)]
        lines += [f"T18FF{other:02X}218{tick:016X}\r" for other in range(FRAMES_A_TICK - len(lines))]
        ticks.append("".join(lines).encode())
    bus = ("--can", f"slcan:{os.ttyname(theirs)}", "--transmit-ids", TRANSMIT_IDS, "--controller", "cruise")
    run = start(
        folder / "load",
        "run",
        *TRUCK,
        *bus,
        "--set-speed-kmh",
        72,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    bridge = psutil.Process(int(next(line for line in run.stdout if line.startswith("can_bridge")).split()[-1]))
    while b"O\r" not in read(ours):
        time.sleep(0.01)
    began_s, requests_s, text, used_s, lost = time.monotonic(), [], b"", 0.0, 0
    for tick, data in enumerate(ticks):
        while select.select([ours], [], [], max(began_s + tick / 100 - time.monotonic(), 0))[0]:
            *lines, text = (text + read(ours)).split(b"\r")
            requests_s += [time.monotonic() for line in lines if line.startswith(b"T%08X8FE" % TSC1)]
        lost += write(ours, data) < len(data) and bool(requests_s)
        used_s = used_s if requests_s else sum(bridge.cpu_times()[:2])
        if requests_s and time.monotonic() - requests_s[0] > seconds:
            break
    used_s = sum(bridge.cpu_times()[:2]) - used_s
    run.send_signal(signal.SIGINT)
    output = run.communicate()[0]
    if not requests_s:
        sys.exit(f"the bridge never took control:\n{output}")
    periods_ms = 1000 * np.diff(requests_s)
    print(
        f"{100 * FRAMES_A_TICK} frames a second: the bridge takes {used_s / seconds:.0%} of a core, and {lost} writes"
        f" overflowed. TSC1's period: mean {periods_ms.mean():.2f} ms, p99 {np.percentile(periods_ms, 99):.1f}"
        f" ms, worst {periods_ms.max():.1f} ms; load {os.getloadavg()[0]:.1f}"
    )


def read(terminal: int) -> bytes:
    try:
        return os.read(terminal, 4096)
    except BlockingIOError:
        return b""


def write(terminal: int, data: bytes) -> int:
    try:
        return os.write(terminal, data)
    except BlockingIOError:
        return 0


def replay(folder: Path, seconds: float) -> None:
    write_route(Route("level", np.array([0.0, 250 * seconds]), np.zeros(2), np.full(2, 20.0)), folder / "level.csv")
    for length_s in (seconds, 10 * seconds):
        log, truck = folder / f"{length_s:g}.log", Truck()
        with log.open("w") as file:
            for tick in range(round(100 * length_s)):
                file.writelines(
                    f"({1e9 + tick / 100:.6f}) can0 {each.arbitration_id:08X}#{each.data.hex()}\n"
                    for each in truck.frames(tick)
                )
        options = (*TRUCK, "--route", folder / "level.csv", "--controller", "cruise")
        _, status, usage = os.wait4(start(log.with_suffix(".out"), "can", "replay", log, *options).pid, 0)
        if status:
            sys.exit(f"the replay of {length_s:g} s failed")
        print(
            f"{length_s:g} s of log, {log.stat().st_size / 1e6:.1f} MB: {usage.ru_utime + usage.ru_stime:.1f} s of"
            f" processor time, {usage.ru_maxrss / 1024:.0f} MB of memory"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("drives", "load", "replay"))
    parser.add_argument("--size", type=float, help="metres of a drive (2000), or seconds of load (30) or of log (120)")
    args = parser.parse_args()
    measure, size = {"drives": (drives, 2000), "load": (load, 30), "replay": (replay, 120)}[args.what]
    with tempfile.TemporaryDirectory() as scratch:
        measure(Path(scratch), args.size or size)
