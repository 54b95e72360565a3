"""`ecocoast study`: the paper's experiments, and what eco-cruise saves."""

import argparse

from ecocoast_ros.cli.options import ROAD, add_settings, settings_from
from ecocoast_ros.cli.sweep import add_scheduler

_NAMES = ("all", "pareto", "switch-cost", "controllers", "horizon", "heuristic", "robustness", "savings")


def add_parser(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser("study", help="the paper's experiments, or the savings on a road")
    parser.add_argument(
        "name", choices=_NAMES, metavar="NAME", help=f"One of {', '.join(_NAMES)}; all is the paper's six"
    )
    add_settings(parser, (*ROAD, "strategy", "min_off_steps", "horizon_m", "preview_m", "band_kmh", "traffic", "out"))
    add_scheduler(parser)
    parser.set_defaults(handler=_study)


def _study(args: argparse.Namespace) -> None:
    from ecocoast_ros.studies.running import run_study

    run_study(args.name, settings_from(args), args.scheduler)
