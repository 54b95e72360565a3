"""Results from bags."""

import json
from pathlib import Path

from ecocoast_ros.bags.reader import read_bag
from ecocoast_ros.core.messages import EcuStatus, Preview, RunInfo, TcuCommand, VehicleState
from ecocoast_ros.errors import InputError
from ecocoast_ros.files import new_folder
from ecocoast_ros.records.drive import Drive
from ecocoast_ros.reports.console import print_files, print_summary
from ecocoast_ros.reports.drives import write_comparison
from ecocoast_ros.reports.results import Results
from ecocoast_ros.settings import Settings


def analyze_bags(bags: list[Path], out: Path | None) -> None:
    """One bag's results go into the folder itself; several get a folder each, and a comparison."""
    steps_m = [_step_of(bag) for bag in bags]
    folder = new_folder(out, "analysis")
    if len(bags) == 1:
        print_summary(_analyze(bags[0], steps_m[0], folder).summary, folder)
        return
    drives = {}
    for number, (bag, step_m) in enumerate(zip(bags, steps_m, strict=True), 1):
        place = bag.resolve()
        name = f"{number}-{place.parent.name if place.name == 'bag' else place.name}"
        drives[name] = _analyze(bag, step_m, new_folder(folder / name, ""))
    print(write_comparison(folder, drives).text())
    print_files(folder)


def _step_of(bag: Path) -> float:
    """Also refuses a bag without a drive, before anything is written."""
    step_m, drives = None, False
    for record in read_bag(bag, (RunInfo, VehicleState)):
        if isinstance(record.message, RunInfo):
            try:
                step_m = Settings(step_m=json.loads(record.message.configuration)["step_m"]).step_m
            except (ValueError, KeyError, TypeError, InputError) as error:
                raise InputError(f"{bag}: /run/info: its configuration cannot be read: {error}") from None
        drives |= isinstance(record.message, VehicleState)
        if drives and step_m:
            break
    return step_m or Settings().step_m


def _analyze(bag: Path, step_m: float, folder: Path) -> Drive:
    results = Results(folder, step_m)
    for record in read_bag(bag, (RunInfo, VehicleState, Preview, TcuCommand, EcuStatus)):
        results.log.add(record.message)
    return results.thinned(results.finish())
