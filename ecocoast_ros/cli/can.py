"""`ecocoast can`: check a signal map against a bus or a log, and replay a log in shadow mode."""

import argparse
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ecocoast_ros.cli.options import CONTROL, ROAD, SOLVER, add_settings, settings_from
from ecocoast_ros.cli.replay import replay_log
from ecocoast_ros.errors import InputError
from ecocoast_ros.schema import number
from ecocoast_ros.settings import Settings

if TYPE_CHECKING:
    from ecocoast_ros.can.binding import Binding
    from ecocoast_ros.can.survey import Survey

_MAP = ("bridge.dbc", "bridge.signals", "bridge.address")
_LOG = "A candump, ASC, BLF, TRC, MF4 or CSV file, gzipped or not, or a run's bag"


def add_parser(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser("can", help="check a signal map, or replay a recorded CAN log")
    actions = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    check = actions.add_parser("check", help="show what a bus or a log has of a signal map; it sends nothing")
    check.add_argument("log", type=Path, nargs="?", metavar="LOG", help=f"{_LOG}; without it, --can")
    check.add_argument("--seconds", default="6", metavar="S", help="How long to listen to a bus (default: 6)")
    add_settings(check, ("can", *_MAP, "bridge.bitrate", "bridge.data_bitrate"))
    check.set_defaults(handler=_check)
    replay = actions.add_parser("replay", help="decode a log, and record what would have been commanded")
    replay.add_argument("log", type=Path, metavar="LOG", help=_LOG)
    add_settings(replay, (*_MAP, *ROAD, *CONTROL, *SOLVER, "out"))
    replay.set_defaults(handler=partial(replay_log, frames=True))


def _check(args: argparse.Namespace) -> None:
    from ecocoast_ros.can.replay import LogClock
    from ecocoast_ros.can.signal_map import binding_of
    from ecocoast_ros.can.survey import HEADINGS, Survey
    from ecocoast_ros.replay.raw_frames import recorded_frames
    from ecocoast_ros.reports.table import printable

    settings, notes = settings_from(args), list[str]()
    binding = binding_of(settings)
    survey = Survey(binding, settings.vehicle, settings.gate.state_valid_s)
    if args.log is None:
        _listen(settings, binding, survey, number("--seconds", args.seconds, 0.1, 86_400))
    else:
        clock = LogClock(args.log, binding)
        for place, frame in recorded_frames(args.log, binding, notes):
            if (now_s := clock.time_of(place, frame)) is not None:
                survey.hear(frame, now_s)
    rows, remarks, missing = survey.findings()
    widths = [max(map(len, column)) for column in zip(HEADINGS, *rows, strict=True)]
    table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in (HEADINGS, *rows)]
    print(*map(printable, (*table, "", *remarks, *(f"Warning: {note}." for note in notes))), sep="\n", flush=True)
    if missing:
        where = args.log or settings.can
        raise InputError(f"{where}: no value for {', '.join(missing)}, which {binding.path} maps{survey.hint()}")


def _listen(settings: Settings, binding: "Binding", survey: "Survey", seconds: float) -> None:
    from ecocoast_ros.can.link import open_link

    if settings.can in (None, "ros", "loopback"):
        raise InputError("can check needs a log, a run's bag, or a bus as --can INTERFACE:CHANNEL")
    with open_link(settings, binding, frozenset()) as link, suppress(KeyboardInterrupt):
        until_s = time.monotonic() + seconds
        while time.monotonic() < until_s:
            if link.problem:
                raise InputError(link.problem)
            if (frame := link.recv(0.1)) is not None:
                survey.hear(frame, time.monotonic())
