"""`ecocoast analyze`: bags and results folders to traces, summaries and reports."""

import argparse
from pathlib import Path


def add_parser(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser("analyze", help="turn bags into trace, summary and report, and compare drives")
    parser.add_argument(
        "bags", nargs="+", type=Path, metavar="BAG", help="A bag's folder or file, or the folder of run or simulate"
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="A new folder; unset: one under runs/")
    parser.add_argument("--repair", action="store_true", help="Also write a whole copy of each bag, for rosbag2")
    parser.set_defaults(handler=_analyze)


def _analyze(args: argparse.Namespace) -> None:
    from ecocoast_ros.reports.analysis import analyze_bags

    analyze_bags(args.bags, args.out, repair=args.repair)
