"""The `ecocoast` command: one module for each subcommand."""

import argparse
import io
import os
import signal
import sys
from importlib import import_module
from typing import Any, NoReturn

from ecocoast_ros import __version__
from ecocoast_ros.errors import EcoCoastError, suggestion
from ecocoast_ros.launching.start_up import starting_up

_COMMANDS = ("run", "steer", "simulate", "solve", "optimize", "study", "sweep", "route", "analyze", "replay", "can")


class _Parser(argparse.ArgumentParser):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        # An abbreviation that works today would break with the next new flag.
        super().__init__(*args, **kwargs)
        self.allow_abbrev = False

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        parsed, unknown = super().parse_known_args(args, namespace)
        if unknown:
            flag = unknown[0].split("=")[0]
            self.error(f"unknown argument '{flag}'{suggestion(flag, self._option_string_actions)}")
        return parsed, unknown

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def main(arguments: list[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a legacy locale has no β
    # Our matrices are tiny, and the threads that NumPy's BLAS would start spin while it is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        parser = _Parser(prog="ecocoast", description="Saves fuel by coasting, with a look at the grade ahead.")
        parser.add_argument("--version", action="version", version=__version__)
        commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
        with starting_up():
            for name in _COMMANDS:
                import_module(f"{__name__}.{name}").add_parser(commands)
        args = parser.parse_args(arguments)
        args.handler(args)
        sys.stdout.flush()
    except EcoCoastError as error:
        print(f"ecocoast: {error}", file=sys.stderr)
        return 1
    except MemoryError:
        print(
            "ecocoast: out of memory; take a part of the route with --from-m and --to-m, or a smaller file",
            file=sys.stderr,
        )
        return 1
    except KeyboardInterrupt:
        print("ecocoast: interrupted", file=sys.stderr)
        return 128 + signal.SIGINT
    except BrokenPipeError:
        # The reader, such as head, has left; Python's last flush must not fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    return 0
