"""`ecocoast optimize`: the whole-route optimum."""

import argparse
from dataclasses import replace
from pathlib import Path

from ecocoast_ros.cli.options import DRIVE, add_settings, settings_from
from ecocoast_ros.files import read_yaml


def add_parser(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser("optimize", help="the optimum over the whole route, by dynamic programming")
    parser.add_argument(
        "--objective",
        choices=("time", "tracking"),
        help="Fuel against time, from and to the set speed (75 km/h), or against the tracking error (default)",
    )
    parser.add_argument("--switch-cost", metavar="α", help="The cost of each switch between on and off (default: 0)")
    add_settings(parser, DRIVE)
    parser.set_defaults(handler=_optimize)


def _optimize(args: argparse.Namespace) -> None:
    from ecocoast_ros.cli.recording import record
    from ecocoast_ros.controllers.offline import Optimum
    from ecocoast_ros.controllers.sequence import Sequence
    from ecocoast_ros.reports.results import Results, open_folder, prepared
    from ecocoast_ros.simulation.loop import drive_states
    from ecocoast_ros.simulation.optimum import pose

    settings = prepared(replace(settings_from(args), realtime=False, can=None))
    earlier = read_yaml(Path(args.config)) if args.config else {}  # the summary of an optimum holds these two
    switch_cost = earlier.get("switch_cost", 0.0) if args.switch_cost is None else args.switch_cost
    settings, road, objective = pose(settings, args.objective or earlier.get("objective", "tracking"), switch_cost)
    controller = Optimum(road, objective, settings)
    results = Results(open_folder(settings, "optimum"), settings.step_m)

    def conclude(summary: dict) -> dict:
        if summary["completed"]:
            Sequence(road, settings.strategy, controller.engine_on).save(results.folder / "sequence.json")
        return objective.labelled(summary)

    record(results, road, drive_states(road, settings, results.log, controller), conclude)
