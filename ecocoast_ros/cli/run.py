"""`ecocoast run`: a drive across the ROS graph."""

import argparse

from ecocoast_ros.cli.options import DRIVE, ERRORS, add_settings, given_values
from ecocoast_ros.settings.loading import load_for_graph


def add_parser(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser("run", help="drive a route across ROS 2 nodes, and record a bag")
    bus = ("can", "bridge.dbc", "bridge.signals", "bridge.bitrate", "bridge.data_bitrate", "bridge.address")
    add_settings(parser, (*DRIVE, *ERRORS, "realtime", "live", *bus, "bridge.transmit_ids"))
    parser.add_argument("--namespace", metavar="NAME", help="The nodes' ROS namespace")
    parser.add_argument("--leave-out", default="", metavar="NODES", help="The nodes that you start or replace yourself")
    parser.set_defaults(handler=_run)


def _run(args: argparse.Namespace) -> None:
    from ecocoast_ros.launching.place import Place, full_namespace, node_list
    from ecocoast_ros.launching.supervisor import run_graph

    namespace = args.namespace and full_namespace(args.namespace)
    settings, of_ros = load_for_graph([] if args.config is None else [args.config], given_values(args), namespace)
    run_graph(settings, Place(namespace or "/", node_list(args.leave_out), ros_parameters=of_ros))
