"""`ecocoast simulate`: a drive in one process."""

import argparse
from dataclasses import replace

from ecocoast_ros.cli.options import DRIVE, ERRORS, add_settings, settings_from
from ecocoast_ros.launching.start_up import starting_up


def add_parser(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser("simulate", help="the same drive in one process, without ROS")
    add_settings(parser, (*DRIVE, *ERRORS))
    parser.set_defaults(handler=_simulate)


def _simulate(args: argparse.Namespace) -> None:
    from ecocoast_ros.cli.recording import record
    from ecocoast_ros.reports.results import Results, open_folder, prepared
    from ecocoast_ros.settings.position import check_source
    from ecocoast_ros.settings.traffic import check_traffic
    from ecocoast_ros.simulation.loop import drive_states
    from ecocoast_ros.wiring import load_road, make_controller, make_plant, make_traffic

    # The configuration of a real-time run repeats here in lockstep, on the same plant.
    settings = prepared(replace(settings_from(args), realtime=False, can=None))
    check_source(settings.gnss, in_graph=False, realtime=False, bus=False)
    check_traffic(settings.traffic, in_graph=False, realtime=False, can=None)
    with starting_up():
        road = load_road(settings)
        parts = make_controller(settings, road), make_plant(settings), make_traffic(settings)
    results = Results(open_folder(settings, settings.controller), settings.step_m)
    record(results, road, drive_states(road, settings, results.log, *parts))
