"""`ecocoast run`: a drive across the ROS graph."""

import argparse

from ecocoast_ros.cli.options import DRIVE, ERRORS, add_settings, settings_from


def add_parser(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser("run", help="drive a route across ROS 2 nodes, and record a bag")
    bus = ("can", "bridge.dbc", "bridge.signals", "bridge.bitrate", "bridge.transmit_ids")
    add_settings(parser, (*DRIVE, *ERRORS, "realtime", *bus))
    parser.set_defaults(handler=_run)


def _run(args: argparse.Namespace) -> None:
    from ecocoast_ros.launching.supervisor import run_graph

    run_graph(settings_from(args))
