"""The folder of a drive's results."""

import json
import os
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import yaml

from ecocoast_ros.errors import OutputError
from ecocoast_ros.files import new_file, new_folder
from ecocoast_ros.records.drive import Drive
from ecocoast_ros.records.log import DriveLog
from ecocoast_ros.records.summary import Summary
from ecocoast_ros.records.trace import TraceFile, read_trace
from ecocoast_ros.reports.drives import write_drive_report
from ecocoast_ros.reports.plots import MOST_POINTS
from ecocoast_ros.routes import DEFAULT_NOTICE, default_route
from ecocoast_ros.settings import Settings
from ecocoast_ros.settings.plants import FmuSettings, is_fmu

PARAMETERS_FILE = "parameters.yaml"
RESULT_FILES = ("trace.csv", "summary.json", "report.html")


def prepared(settings: Settings) -> Settings:
    """Pins the files, so that the run can be repeated from any folder, and says what the user may not expect."""
    settings.refuse_unused_plant_errors()
    if settings.sequence is not None and settings.controller != "heuristic":
        print("The sequence is not used: only --controller heuristic follows one.", file=sys.stderr, flush=True)
    if is_fmu(settings.plant):
        variables = settings.fmu.variables and str(Path(settings.fmu.variables).absolute())
        settings = settings.changed({"plant": str(Path(settings.plant).absolute()), "fmu.variables": variables})
    elif settings.fmu != FmuSettings():
        print("The parameters under fmu are not used: --plant names no FMU.", file=sys.stderr, flush=True)
    if settings.route is not None:
        is_file = os.sep in settings.route or "." in settings.route
        return replace(settings, route=str(Path(settings.route).absolute())) if is_file else settings
    if (name := default_route()) != "wuhan":
        print(DEFAULT_NOTICE, file=sys.stderr, flush=True)
    return replace(settings, route=name)


class _Dumper(yaml.SafeDumper):
    """ROS takes any text that is not quoted for a number or a truth value if it can, as with a file named 1e3."""


_Dumper.add_representer(str, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, '"'))


def open_folder(settings: Settings, label: str) -> Path:
    """A new folder that holds the settings as a ROS parameter file. Of two runs that want it, one gets it."""
    folder = new_folder(Path(settings.out) if settings.out else None, label)
    content = {"/**": {"ros__parameters": replace(settings, out=None).to_dict()}}
    try:
        with (folder / PARAMETERS_FILE).open("x", encoding="utf-8") as file:
            yaml.dump(content, file, _Dumper, sort_keys=False, allow_unicode=True)
    except OSError as error:
        raise OutputError(f"{folder / PARAMETERS_FILE}: {error.strerror}") from None
    return folder


class Results:
    """Feed `log` the messages of a drive, then call finish."""

    def __init__(self, folder: Path, step_m: float) -> None:
        self.folder, self._trace = folder, TraceFile(folder / "trace.csv")
        self.log = DriveLog(self._trace.write, step_m)

    def finish(self, conclude: Callable[[Summary], Summary] | None = None) -> Summary:
        """`conclude` may add to the summary before it is written."""
        summary = self.log.finish()
        summary = conclude(summary) if conclude else summary
        self._trace.close()
        with new_file(self.folder / "summary.json") as file:
            file.write(json.dumps(summary, indent=2) + "\n")
        write_drive_report(self.folder, self.thinned(summary))
        return summary

    def thinned(self, summary: Summary) -> Drive:
        return Drive(read_trace(self.folder / "trace.csv", MOST_POINTS - 2), summary)
