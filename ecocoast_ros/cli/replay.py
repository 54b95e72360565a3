"""`ecocoast replay`: a recorded drive of any kind in shadow mode."""

import argparse
import gc
import sys
from itertools import chain
from pathlib import Path
from typing import Any

from ecocoast_ros.cli.options import CONTROL, ROAD, SOLVER, add_settings, given_values
from ecocoast_ros.replay import LOG_READING


def add_parser(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser("replay", help="record what a controller would have commanded on a recorded drive")
    parser.add_argument("log", type=Path, metavar="LOG", help="A bag, a CAN log, or a table of time and speed")
    add_settings(
        parser, (*ROAD, *CONTROL, *SOLVER, "plant", "gnss", "bridge.dbc", "bridge.signals", "bridge.address", "out")
    )
    table = parser.add_argument_group("reading a log that is a table")
    for name in LOG_READING:
        flag = name.replace("_", "-")
        table.add_argument(f"--log-{flag}", metavar=name.split("_")[-1].upper(), help=f"As --{flag} is for the route")
    parser.set_defaults(handler=replay_log)


def replay_log(args: argparse.Namespace, *, frames: bool = False) -> None:
    from ecocoast_ros.cli.recording import record
    from ecocoast_ros.replay.opening import open_replay
    from ecocoast_ros.replay.shadow import Shadow
    from ecocoast_ros.reports.results import Results, open_folder
    from ecocoast_ros.reports.table import printable
    from ecocoast_ros.simulation.loop import ControlChain
    from ecocoast_ros.wiring import make_controller

    log_reading = {name: value for name in LOG_READING if (value := getattr(args, f"log_{name}", None)) is not None}
    replay = open_replay(args.log, args.config, given_values(args), log_reading, frames=frames)
    settings, road, moments = replay.settings, replay.road, replay.log.moments()
    first = next(moments)  # a log that is of no use is refused before there is a folder
    for note in replay.notes:
        print(printable(note), file=sys.stderr, flush=True)
    control = ControlChain(road, settings, make_controller(settings, road), replay.timing)
    shadow = Shadow(control, settings, replay.follow)
    gc.freeze()  # or a full collection of the compiler's objects lands in some solve's time
    results = Results(open_folder(settings, "replay"), settings.step_m)

    def conclude(summary: dict[str, Any]) -> dict[str, Any]:
        facts = {"log": args.log.name, "log_notes": list(replay.notes)} | replay.log.facts() | shadow.facts()
        for warning in facts.get("log_warnings", ()):
            print(printable(f"Warning: {args.log.name}: {warning}."), file=sys.stderr)
        return summary | facts

    record(results, road, shadow.drive(chain([first], moments), results.log.add), conclude)
