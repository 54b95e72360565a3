"""`ecocoast can replay`: a recorded drive in shadow mode."""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

from ecocoast_ros.cli.options import CONTROL, ROAD, SOLVER, add_settings, settings_from


def add_parser(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser("can", help="replay a recorded CAN log")
    actions = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    replay = actions.add_parser("replay", help="decode a log, and record what would have been commanded")
    replay.add_argument("log", type=Path, metavar="LOG", help="A candump, ASC or BLF file")
    add_settings(replay, ("bridge.dbc", "bridge.signals", *ROAD, *CONTROL, *SOLVER, "out"))
    replay.set_defaults(handler=_replay)


def _replay(args: argparse.Namespace) -> None:
    from ecocoast_ros.can.decoder import StateDecoder
    from ecocoast_ros.can.replay import replay_states
    from ecocoast_ros.can.signal_map import binding_of
    from ecocoast_ros.cli.recording import record
    from ecocoast_ros.reports.results import Results, open_folder, prepared
    from ecocoast_ros.simulation.loop import ControlChain
    from ecocoast_ros.wiring import load_road, make_controller, timing_of

    given = settings_from(args)
    settings = prepared(replace(given, plant="dynamic", realtime=False, can=None))
    road = load_road(settings)
    decoder = StateDecoder(binding_of(settings), settings.vehicle, road.distance_m[0], settings.gate.state_valid_s)
    states = replay_states(args.log, decoder, settings.dynamic.state_period_s)
    first = next(states)  # a log that is of no use is refused before there is a folder
    if given.route is None:
        print(f"Without --route, the plans are for the grades of {road.name}, not of the log's road.", file=sys.stderr)
    control = ControlChain(road, settings, make_controller(settings, road), timing_of(settings))
    results = Results(open_folder(settings, "replay"), settings.step_m)

    def distances() -> Iterator[float]:
        results.log.add(control.info)
        for state in chain([first], states):
            # Nobody pressed the button on that drive, so the replay asks wherever the gate would agree.
            control.answer(state, results.log.add, request=settings.auto_engage or None)
            yield state.distance_m

    def conclude(summary: dict) -> dict:
        frames = {"bad_frames": decoder.bad_frames, "last_bad_frame": decoder.last_flaw or None}
        return summary | {"log": args.log.name, "fuel_source": decoder.fuel_source} | frames

    record(results, road, distances(), conclude)
