"""An operator's remote control for a running graph."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock
from typing import Any

import rclpy
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import SetBool

from ecocoast_ros.errors import RunFailed
from ecocoast_ros.launching.place import chosen_domain, discovery_range
from ecocoast_ros.schema import convert_all
from ecocoast_ros.settings import Settings


class Remote:
    """Has its own node and executor, so any thread may call it. A call gives the answer, or raises EcoCoastError."""

    def __init__(self, namespace: str = "/", *, name: str | None = None, timeout_s: float = 5.0) -> None:
        name = name or f"ecocoast_remote_{os.getpid()}"
        self._node = Node(name, namespace=namespace, enable_rosout=False, start_parameter_services=False)
        self._timeout_s, self._lock = timeout_s, Lock()
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self._node)
        self._engagement = self._node.create_client(SetBool, "ecu/engage")
        self._parameters = self._node.create_client(SetParametersAtomically, "map/set_parameters_atomically")

    def engage(self) -> str:
        answer = self._call(self._engagement, SetBool.Request(data=True), "ecu")
        if not answer.success:
            raise RunFailed(f"the ECU refused to engage: {answer.message}")
        return str(answer.message)

    def disengage(self) -> str:
        answer = self._call(self._engagement, SetBool.Request(data=False), "ecu")
        if not answer.success:
            raise RunFailed(f"the ECU did not disengage: {answer.message}")
        return "disengaged"

    def set_speed(self, set_speed_kmh: float | str | None = None, band_kmh: float | str | None = None) -> str:
        given = {"set_speed_kmh": set_speed_kmh, "band_kmh": band_kmh}
        values = convert_all(Settings, {name: value for name, value in given.items() if value is not None})
        parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
        result = self._call(self._parameters, SetParametersAtomically.Request(parameters=parameters), "map").result
        if not result.successful:
            raise RunFailed(f"the map refused: {result.reason}")
        return ", ".join(f"{name[:-4].replace('_', ' ')} {value:g} km/h" for name, value in values.items())

    def close(self) -> None:
        with self._lock:
            self._executor.shutdown()
            self._node.destroy_node()

    def _call(self, client: Any, request: Any, role: str) -> Any:
        with self._lock:
            if not client.wait_for_service(self._timeout_s):
                raise RunFailed(self._absence(role))
            future = client.call_async(request)
            self._executor.spin_until_future_complete(future, self._timeout_s)
            if not future.done():
                client.remove_pending_request(future)
                raise RunFailed(f"the {role} node did not answer within {self._timeout_s:g} s")
            return future.result()

    def _absence(self, role: str) -> str:
        node = self._node
        text = f"no {role} node in namespace {node.get_namespace()} of ROS domain {node.context.get_domain_id()}"
        elsewhere = sorted({space for name, space in node.get_node_names_and_namespaces() if name == role})
        return f"{text}; there is one in {' and '.join(elsewhere)}" if elsewhere else text


@contextmanager
def connected(namespace: str) -> Iterator[Remote]:
    """For a process that has no other use for ROS. It looks as far as a run does."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = discovery_range()
    arguments = ["--ros-args", "--disable-external-lib-logs"]
    rclpy.init(args=arguments, domain_id=chosen_domain(), signal_handler_options=SignalHandlerOptions.NO)
    try:
        remote = Remote(namespace)
        yield remote
        remote.close()
    finally:
        rclpy.try_shutdown()
