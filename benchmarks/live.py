"""What the live page adds to the time from a state to its command.

One drive runs in real time. The live node and a viewer join and leave it in turns, so that each spell with the page
has one without it on either side, under the same load of the machine.

python benchmarks/live.py [--pairs N] [--seconds S] [--controller NAME] [--browser PROGRAM]
"""

import argparse
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import psutil

from ecocoast_ros.bags.reader import read_bag
from ecocoast_ros.core.messages import EcuCommand, TcuCommand, VehicleState
from ecocoast_ros.errors import InputError
from ecocoast_ros.routes import Route, write_route
from ecocoast_ros.solvers.choosing import warm_up

PYTHON = [sys.executable, "-P", "-m"]
SETTLING_S = 1.5
Spell = tuple[int, int]  # from and to, in ns of the stamps' clock


@contextmanager
def running(*command: object) -> Iterator[subprocess.Popen]:
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGTERM)
            process.communicate()


def has_begun(folder: Path) -> bool:
    try:
        return any(record.message.time_s > 5 for record in read_bag(folder, (VehicleState,)))
    except InputError:
        return False


def wait(seconds: float) -> Spell:
    time.sleep(SETTLING_S)
    start_ns = time.time_ns()
    time.sleep(seconds)
    return start_ns, time.time_ns()


def poll(address: str, seconds: float) -> Spell:
    """As a tablet does, beside a browser that asks and never reads."""
    place = urlsplit(address).hostname, urlsplit(address).port
    with closing(HTTPConnection(*place)) as tablet:

        def is_fresh() -> bool:
            time.sleep(0.1)
            tablet.request("GET", "/picture")
            return b'"stale":false' in tablet.getresponse().read()

        if not any(is_fresh() for _ in range(600)):
            sys.exit("the page did not hear the drive")
        with socket.create_connection(place) as stuck:
            stuck.sendall(b"GET /picture HTTP/1.1\r\nHost: localhost\r\n\r\n" * 200)
            start_ns = time.time_ns() + round(1e9 * SETTLING_S)
            while time.time_ns() < start_ns + 1e9 * seconds:
                is_fresh()
    return start_ns, time.time_ns()


def browse(address: str, seconds: float, program: str) -> Spell:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        options = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
        page = playwright.chromium.launch(executable_path=program, args=options).new_page()
        page.goto(address)
        page.wait_for_selector("body[data-link=live]")
        return wait(seconds)


def latencies(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    """Each state's stamp, and the ms until the ECU's first command after the controller's answer."""
    sent, answered, passed = {}, {}, {}
    records = sorted(read_bag(folder, (VehicleState, TcuCommand, EcuCommand)), key=lambda record: record.stamp_ns)
    for message, stamp_ns, _ in records:
        stamps = {VehicleState: sent, TcuCommand: answered, EcuCommand: passed}[type(message)]
        if stamps is not passed or message.step in answered:
            stamps.setdefault(message.step, stamp_ns)
    return np.array(list(sent.values())), np.array([(passed.get(k, np.inf) - at) / 1e6 for k, at in sent.items()])


def measure(args: argparse.Namespace, work: Path) -> tuple[list[Spell], list[Spell], list[float]]:
    # On a level road every spell has the same problem to solve.
    write_route(Route("level", np.array([0, 1e5]), np.zeros(2), np.full(2, 75 / 3.6)), work / "level.csv")
    options = "--realtime", "--route", work / "level.csv", "--controller", args.controller, "--out", work / "run"
    node = "live", "--ros-args", "--disable-external-lib-logs", "--params-file", work / "run" / "parameters.yaml"
    with running(*PYTHON, "ecocoast_ros", "run", *options) as run:
        while not has_begun(work / "run"):
            if run.poll() is not None:
                sys.exit("the drive failed")
            time.sleep(1)
        without, with_page, loads = [wait(args.seconds)], [], []
        for _ in range(args.pairs):
            with running(*PYTHON, "ecocoast_ros.nodes", *node, "-p", "page.port:=0") as live:
                address, process = live.stdout.readline().split()[-1], psutil.Process(live.pid)
                process.cpu_percent()
                spell = browse(address, args.seconds, args.browser) if args.browser else poll(address, args.seconds)
                with_page.append(spell)
                loads.append(process.cpu_percent() / 100)
            without.append(wait(args.seconds))
    return without, with_page, loads


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--pairs", type=int, default=10)
    parser.add_argument("--seconds", type=float, default=5.0, help="of each spell")
    parser.add_argument("--controller", default="mimpc")
    parser.add_argument("--browser", help="The path of a Chromium that shows the page on this machine")
    args = parser.parse_args()
    os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    warm_up()
    with tempfile.TemporaryDirectory() as work:
        *spells, loads = measure(args, Path(work))
        stamps, ms = latencies(Path(work, "run"))
    samples = [[ms[(stamps >= start) & (stamps < end)] for start, end in each] for each in spells]
    without, with_page = (np.array([np.median(spell) for spell in each]) for each in samples)
    late = [100 * np.mean(np.concatenate(each) > 10) for each in samples]
    added = 100 * (with_page / ((without[:-1] + without[1:]) / 2) - 1)
    print(f"state to /ecu/command: median {np.median(without):.2f} ms without, {np.median(with_page):.2f} ms with it")
    print(f"later than 10 ms: {late[0]:.2f} % without, {late[1]:.2f} % with it")
    print(f"the page adds {np.median(added):+.1f} %, the median of:", *(f"{each:+.0f}" for each in added))
    print(f"the live node takes {np.median(loads):.2f} cores; the machine's load average is {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    main()
