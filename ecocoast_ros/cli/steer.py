"""`ecocoast engage`, `disengage` and `set-speed`: talk to the graph that runs in this ROS domain."""

import argparse
from functools import partial


def add_parser(commands: argparse._SubParsersAction) -> None:
    engage = commands.add_parser("engage", help="ask a running graph for eco control")
    disengage = commands.add_parser("disengage", help="hand a running graph's vehicle back to its driver")
    set_speed = commands.add_parser("set-speed", help="change a running graph's set speed")
    set_speed.add_argument("kmh", metavar="KMH", help="The new set speed")
    set_speed.add_argument("--band-kmh", metavar="KMH", help="The new band around it")
    for parser, order in ((engage, "engage"), (disengage, "disengage"), (set_speed, "set-speed")):
        parser.add_argument("--namespace", default="/", metavar="NAME", help="The graph's ROS namespace")
        parser.set_defaults(handler=partial(_steer, order))


def _steer(order: str, args: argparse.Namespace) -> None:
    from ecocoast_ros.launching.place import full_namespace, require_ros

    namespace = full_namespace(args.namespace)
    require_ros()
    from ecocoast_ros.nodes.remote import connected

    with connected(namespace) as remote:
        if order == "set-speed":
            print(remote.set_speed(args.kmh, args.band_kmh))
        else:
            print(remote.engage() if order == "engage" else remote.disengage())
