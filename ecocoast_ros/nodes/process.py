"""A node's process, from its start to an orderly end."""

import inspect
import os
import signal
import sys
import time
import traceback
from collections.abc import Callable

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.msg import ParameterEvent
from rclpy.signals import SignalHandlerOptions
from rclpy.type_support import check_for_type_support

from ecocoast_ros.core.messages import VehicleState
from ecocoast_ros.errors import EcoCoastError, InputError
from ecocoast_ros.launching.start_up import starting_up
from ecocoast_ros.nodes.base import PULSE_S, GraphNode
from ecocoast_ros.nodes.conversion import ros_type
from ecocoast_ros.nodes.private_api import Executor

_BATCH = 50  # messages of a topic, before the next topic has its turn


def load_ahead() -> None:
    """What each node would otherwise load for itself, short of joining ROS."""
    for message_type in (ParameterEvent, DiagnosticArray, ros_type(VehicleState)):
        check_for_type_support(message_type)
    _index_modules()


def _index_modules() -> None:
    """The first line of rclpy's log has Python do this, which would take tens of milliseconds in some step."""
    inspect.stack()


def run_node(name: str, create: Callable[[], GraphNode], arguments: list[str]) -> int:
    try:
        try:
            rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            raise InputError(str(error).split(", at ")[0]) from None
        with starting_up():
            node = create()
            _index_modules()
        try:
            _spin(node)
        except EcoCoastError:
            raise
        except Exception:
            # Not 1, which tells a supervisor that the node could not start, and ends even a drive in real time.
            traceback.print_exc()
            return os.EX_SOFTWARE
        finally:
            # Ctrl-C comes from the terminal and again from launch, and Python drops its handlers as it exits.
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            node.close()
            node.destroy_node()
    except EcoCoastError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 1
    finally:
        rclpy.try_shutdown()
    return 0


def _spin(node: GraphNode) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda *_: setattr(node, "done", True))
    executor, served_s = Executor(node, node.unhurried_topics), 0.0
    while not node.done or node.has_backlog():
        is_behind = executor.spin_once(PULSE_S / 5 if node.done else 2 * PULSE_S, _BATCH if node.gathers_s else 1)
        if node.gathers_s and not is_behind:
            time.sleep(node.gathers_s)
        if time.monotonic() - served_s > 1.0:
            served_s = time.monotonic()
            executor.serve()
