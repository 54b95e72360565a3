"""Finds a run a ROS domain in which no other graph drives in its namespace.

Sockets' names tell of the runs and nodes on this machine, at once, and no crash leaves one behind. A look at DDS
tells of everybody else's.
"""

import hashlib
import os
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress

from ecocoast_ros.core.messages import TOPICS
from ecocoast_ros.errors import RunFailed
from ecocoast_ros.launching.graph import ROLES
from ecocoast_ros.launching.place import Place, chosen_domain, discovery_range

_SPARE_DOMAINS = range(101, 0, -1)  # higher ones reach into Linux's ephemeral ports


def _name(holder: str, domain: int, namespace: str, topic: str) -> str:
    return f"\0ecocoast-{holder}-{domain}-{hashlib.sha256(f'{namespace} {topic}'.encode()).hexdigest()[:32]}"


def _socket() -> socket.socket:
    return socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)


def show_presence(role: str, domain: int, namespace: str) -> socket.socket:
    """For a node, however it was started. Runs keep away until the socket is closed."""
    sign = _socket()
    if kind := ROLES[role].drives_with:
        with suppress(OSError):  # a rival shows it already
            sign.bind(_name("node", domain, namespace, TOPICS[kind]))
    return sign


class Claim:
    """Begins to look when it is made, so that the look takes place while the run's input is checked."""

    def __init__(self, place: Place, nodes: list[str]) -> None:
        self._place, self._held = place, ExitStack()
        kinds = {kind: node for node in nodes if (kind := ROLES[node].drives_with)}
        self._topics = {TOPICS[kind]: node for kind, node in kinds.items()}
        self.chosen = chosen_domain()
        self._probe: subprocess.Popen[str] | None = None
        self._obstacle = self._begin(self.chosen)

    def domain(self) -> int:
        """The user's domain, or another one if the graph is a whole of its own."""
        if not (obstacle := self._obstacle or self._found()):
            return self.chosen
        namespace = self._place.namespace
        taken = f"ROS domain {self.chosen}" + ("" if namespace == "/" else f" in namespace {namespace}")
        if not self._place.may_move:
            raise RunFailed(f"another graph drives in {taken}: {obstacle}; choose another namespace or ROS_DOMAIN_ID")
        for domain in _SPARE_DOMAINS:
            if domain != self.chosen and not (self._begin(domain) or self._found()):
                print(f"Another run has {taken} ({obstacle}), so this one uses ROS_DOMAIN_ID={domain}.", flush=True)
                return domain
        raise RunFailed("every ROS domain is taken by another run")

    def close(self) -> None:
        self._held.close()

    def _begin(self, domain: int) -> str:
        """What is in the way on this machine. If nothing is, the domain is held and the look at DDS begun."""
        self._held.close()
        for topic, node in self._topics.items():
            try:
                self._held.enter_context(_socket()).bind(_name("run", domain, self._place.namespace, topic))
            except OSError:
                return f"a run on this machine has a {node} node there"
            with _socket() as caller, suppress(ConnectionRefusedError):
                caller.connect(_name("node", domain, self._place.namespace, topic))
                return f"a node on this machine publishes {topic.lstrip('/')}"
        topics = [topic.lstrip("/") for topic in self._topics]
        command = [sys.executable, "-P", "-m", "ecocoast_ros.nodes.probe", *topics, "--ros-args"]
        self._probe = self._held.enter_context(
            subprocess.Popen(
                [*command, "--disable-external-lib-logs", *self._place.ros_arguments()],
                env=os.environ | environment_for(domain),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
                start_new_session=True,  # it soon ends by itself, and Ctrl-C would have it print a traceback
            )
        )
        return ""

    def _found(self) -> str:
        assert self._probe
        found, complaints = self._probe.communicate()
        if self._probe.returncode:
            cause = complaints.strip().rpartition("\n")[2] or f"exit code {self._probe.returncode}"
            raise RunFailed(f"ROS does not start: {cause}")
        # DDS may write warnings of its own there.
        return found.partition("found: ")[2].partition("\n")[0]


def environment_for(domain: int) -> dict[str, str]:
    """The nodes', on top of the user's."""
    return {
        "ROS_DOMAIN_ID": str(domain),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": discovery_range(),
        # The matrices are tiny, and idle BLAS threads would spin on the cores that the nodes need.
        "OPENBLAS_NUM_THREADS": "1",
    }
