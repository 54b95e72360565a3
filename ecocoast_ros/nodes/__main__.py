"""python -m ecocoast_ros.nodes NAME [--ros-args ...]: what each of the package's executables runs."""

import signal
import sys

# While the imports run there is nothing to clean up, and KeyboardInterrupt would print a traceback.
if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    signal.signal(signal.SIGINT, signal.SIG_DFL)

from importlib import import_module

from ecocoast_ros.launching.parent import end_with_launcher


def _main(name: str) -> int | str:
    end_with_launcher()
    try:
        from ecocoast_ros.settings import NODES

        if name not in (*NODES, "keeper"):
            return f"expected a node's name: {', '.join(NODES)}"
        if name == "keeper":
            return import_module("ecocoast_ros.launching.keeper").main() or 0
        from ecocoast_ros.nodes.process import run_node

        return run_node(name, import_module(f"ecocoast_ros.nodes.{name}").create, sys.argv[1:])
    except ModuleNotFoundError as error:
        return f"{name}: {sys.executable} lacks {error.name}; activate the environment that has EcoCoast's libraries"


sys.exit(_main(sys.argv[1] if len(sys.argv) > 1 else ""))
