"""python -m ecocoast_ros.nodes NAME [--ros-args ...]: what each of the package's executables runs."""

import signal
import sys

# While the imports run there is nothing to clean up, and KeyboardInterrupt would print a traceback.
if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    signal.signal(signal.SIGINT, signal.SIG_DFL)

from importlib import import_module

from ecocoast_ros.nodes.process import run_node
from ecocoast_ros.settings import NODES

if len(sys.argv) < 2 or sys.argv[1] not in NODES:
    sys.exit(f"expected a node's name: {', '.join(NODES)}")
sys.exit(run_node(sys.argv[1], import_module(f"ecocoast_ros.nodes.{sys.argv[1]}").create, sys.argv[1:]))
