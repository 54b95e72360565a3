"""`ecocoast sweep`: every combination of the routes, vehicles and parameters in a file."""

import argparse
from pathlib import Path

from ecocoast_ros.errors import InputError


def add_parser(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser("sweep", help="many drives: every combination of routes, vehicles and parameters")
    parser.add_argument("file", type=Path, metavar="FILE", help="A YAML file with parameters under base and vary")
    parser.add_argument("--out", type=Path, metavar="DIR", help="A new folder for the results; unset: one under runs/")
    parser.add_argument("--resume", action="store_true", help="Go on with the sweep in --out, and retry what failed")
    add_scheduler(parser)
    parser.set_defaults(handler=_sweep)


def add_scheduler(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="A Dask scheduler, such as tcp://HOST:8786; unset: this machine's cores"
    )


def _sweep(args: argparse.Namespace) -> None:
    if args.resume and args.out is None:
        raise InputError("--resume: needs --out, the folder of the sweep to go on with")
    from ecocoast_ros.sweeps.running import run_sweep

    run_sweep(args.file, args.out, scheduler=args.scheduler, resume=args.resume)
