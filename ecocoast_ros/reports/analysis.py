"""Results from bags, and from the folders of drives that have none. Nothing that they name is imported or run."""

import json
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from ecocoast_ros.bags.layout import holds_bag
from ecocoast_ros.bags.reader import read_bag, read_info
from ecocoast_ros.bags.repair import repair_bag
from ecocoast_ros.core.messages import (
    EcuStatus,
    GnssFix,
    LeadVehicle,
    Position,
    Preview,
    RunInfo,
    TcuCommand,
    VehicleState,
)
from ecocoast_ros.errors import InputError
from ecocoast_ros.files import new_file, new_folder
from ecocoast_ros.records.drive import Drive
from ecocoast_ros.records.summary import Summary, Tally
from ecocoast_ros.records.trace import TraceFile, read_trace
from ecocoast_ros.reports.answers import comparison_answer
from ecocoast_ros.reports.console import print_files, print_summary
from ecocoast_ros.reports.drives import write_comparison, write_drive_report
from ecocoast_ros.reports.plots import MOST_POINTS
from ecocoast_ros.reports.results import Results
from ecocoast_ros.reports.stored import SUMMARY_FILE, TRACE_FILE, stored_rows, stored_summary
from ecocoast_ros.reports.table import printable
from ecocoast_ros.settings import Settings


def analyze_bags(bags: Sequence[Path], out: Path | None, *, repair: bool = False) -> None:
    """One drive's results go into the folder itself; several get a folder each, and a comparison."""
    sources = [_open(path, repair) for path in bags]  # bad input is refused before anything is written
    folder = new_folder(out, "analysis")
    if len(sources) == 1:
        print_summary(sources[0].analyze(folder).summary, folder)
        return
    drives = {}
    for number, source in enumerate(sources, 1):
        place = source.path.resolve()
        name = f"{number}-{place.parent.name if place.name == 'bag' else place.name}"
        drives[name] = source.analyze(new_folder(folder / name, ""))
    table = write_comparison(folder, drives)
    answer = comparison_answer({name: drive.summary for name, drive in drives.items()})
    print(printable(answer), table.text(), sep="\n\n")
    for name, drive in drives.items():
        if drive.summary.get("cut_off"):
            print(printable(f"{name}: {drive.summary['cut_off']}"))
    print_files(folder)


class _Bag:
    def __init__(self, path: Path, repair: bool) -> None:
        self.path, self._repair, self._step_m = path, repair, Settings().step_m
        if info := read_info(path):
            try:
                self._step_m = Settings(step_m=json.loads(info.configuration)["step_m"]).step_m
                Tally().summary(info)
            except (ValueError, KeyError, TypeError, RecursionError, InputError) as error:
                raise InputError(f"{path}: /run/info: its configuration cannot be read: {error}") from None

    def analyze(self, folder: Path) -> Drive:
        results = Results(folder, self._step_m)
        cuts: list[str] = []
        try:
            kinds = RunInfo, VehicleState, Preview, TcuCommand, EcuStatus, GnssFix, Position, LeadVehicle
            for record in read_bag(self.path, kinds, cuts.append):
                results.log.add(record.message)
        except InputError as error:
            results.finish()
            raise InputError(f"{error}; the drive up to there is in {folder}") from None

        def conclude(summary: Summary) -> Summary:
            return summary | {"cut_off": self._cut_off(cuts[0], summary)} if cuts else summary

        drive = results.thinned(results.finish(conclude))
        if self._repair:
            repair_bag(self.path, folder / "bag")
        return drive

    def _cut_off(self, evidence: str, summary: Summary) -> str:
        said = f"The bag was cut off after {summary['time_s']:.1f} s and {summary['distance_m']:.0f} m: {evidence}."
        return said if self._repair else f"{said} With --repair, analyze writes a copy that rosbag2 can open."


class _Folder:
    def __init__(self, path: Path) -> None:
        self.path, self._summary = path, stored_summary(path)
        if not sum(1 for _ in stored_rows(path)):
            raise InputError(f"{path / TRACE_FILE}: has no rows")

    def analyze(self, folder: Path) -> Drive:
        with closing(TraceFile(folder / TRACE_FILE)) as trace:
            for row in stored_rows(self.path):
                trace.write(row)
        with new_file(folder / SUMMARY_FILE) as file:
            file.write(json.dumps(self._summary, indent=2) + "\n")
        drive = Drive(read_trace(folder / TRACE_FILE, MOST_POINTS - 2), self._summary)
        write_drive_report(folder, drive)
        return drive


def _open(path: Path, repair: bool) -> _Bag | _Folder:
    if path.name in (TRACE_FILE, SUMMARY_FILE) and path.is_file():
        return _Folder(path.parent)
    if not holds_bag(path) and any((path / name).exists() for name in (TRACE_FILE, SUMMARY_FILE)):
        return _Folder(path)
    return _Bag(path, repair)
