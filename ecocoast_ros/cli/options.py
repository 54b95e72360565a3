"""Flags, made from the settings' own declarations."""

import argparse
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

from ecocoast_ros.errors import InputError
from ecocoast_ros.routes import ReadOptions
from ecocoast_ros.schema import leaves, shipped_defaults, value_type
from ecocoast_ros.settings import Settings, load_settings
from ecocoast_ros.settings.custom import typed
from ecocoast_ros.settings.plants import PLANT_ERRORS

ROAD = ("route", "from_m", "to_m", "set_speed_kmh")
CONTROL = ("controller", "strategy", "beta", "horizon_m", "preview_m", "min_off_steps", "band_kmh", "sequence")
SOLVER = ("solver", "time_limit_s")
DRIVE = (*ROAD, *CONTROL, *SOLVER, "plant", "gnss", "traffic", "out")
ERRORS = tuple(f"dynamic.{name}" for name in (*PLANT_ERRORS, "seed"))

_FIELDS = dict(leaves(Settings))
_READING = tuple(f"reading.{item.name}" for item in fields(ReadOptions))
_PREFIX = "setting:"


def add_flags(parser: Any, names: Iterable[str]) -> None:
    for name in names:
        item, short = _FIELDS[name], name.split(".")[-1]
        rule, default = item.metadata["rule"], shipped_defaults().get(name)
        flags = [f"--{short.replace('_', '-')}", *(["--time-limit"] if name == "time_limit_s" else [])]
        described = rule.description.replace("%", "%%") + (
            "" if default is None or default is False else f" (default: {default})"
        )
        if value_type(item) is bool:
            parser.add_argument(*flags, dest=_PREFIX + name, action="store_const", const=True, help=described)
        else:
            metavar = "|".join(rule.choices) or short.split("_")[-1].upper()
            parser.add_argument(*flags, dest=_PREFIX + name, metavar=metavar, help=described)


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    add_flags(parser.add_argument_group("reading a route file"), _READING)


def reading_options(args: argparse.Namespace) -> ReadOptions:
    return settings_from(args).reading


def add_settings(parser: argparse.ArgumentParser, names: Iterable[str]) -> None:
    names = tuple(names)
    add_flags(parser, names)
    parser.add_argument(
        "--vehicle",
        dest=_PREFIX + "vehicle",
        metavar="NAME|FILE",
        help="suv (default), compact, truck, suv_petrol, truck_diesel, or a file",
    )
    parser.add_argument("--config", metavar="FILE", help="A parameter file, or the summary.json of a run to repeat")
    parser.add_argument(
        "--param", "-p", action="append", metavar="NAME=VALUE", help="Any other parameter, such as eco.min_on_s=5"
    )
    if "route" in names:
        add_reading_options(parser)


def settings_from(args: argparse.Namespace) -> Settings:
    return load_settings(getattr(args, "config", None), given_values(args))


def given_values(args: argparse.Namespace) -> dict[str, Any]:
    """What the flags and --param set, by dotted name."""
    values = {}
    for pair in getattr(args, "param", None) or ():
        name, equals, value = pair.replace(":=", "=", 1).partition("=")
        if not equals:
            raise InputError(f"--param: expected NAME=VALUE, not '{pair}'")
        values[name] = typed(name, value)
    flags = {key.removeprefix(_PREFIX): value for key, value in vars(args).items() if key.startswith(_PREFIX)}
    return values | {name: value for name, value in flags.items() if value is not None}
