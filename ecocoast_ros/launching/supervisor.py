"""Starts the graph and sees it to its end, where ROS's own launch system is not installed."""

import signal
from contextlib import closing

from ecocoast_ros.errors import RunFailed
from ecocoast_ros.launching.brood import Brood
from ecocoast_ros.launching.graph import ends_the_run, failure
from ecocoast_ros.launching.place import Place, require_ros
from ecocoast_ros.launching.session import Session, open_session
from ecocoast_ros.settings import Settings


def run_graph(settings: Settings, place: Place | None = None) -> None:
    """Raises KeyboardInterrupt once an interrupted run has ended in order, and RunFailed if a node failed."""
    require_ros()
    place = place or Place()
    interrupts: list[int] = []
    with closing(Brood()) as brood, open_session(settings, place) as session:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, lambda number, _: interrupts.append(number))
        try:
            _start(brood, session, place)
            while not (interrupts or brood.is_orphaned) and len(brood.exits) < len(brood.pids):
                if any(ends_the_run(settings, *ended) for ended in brood.exits.items()):
                    break
                brood.watch()
            exits = dict(brood.exits)
        finally:
            brood.stop()
        if interrupts:
            raise KeyboardInterrupt
        brood.raise_if_orphaned()
        if problem := failure(exits, session.completed):
            raise RunFailed(f"{problem}; what was recorded is in {session.folder}")


def _start(brood: Brood, session: Session, place: Place) -> None:
    """The nodes get ready while it is still being found out whether the domain is free."""
    shared = ["--ros-args", "--disable-external-lib-logs", *place.ros_arguments()]
    brood.prepare({name: [*shared, *session.ros_arguments(name)] for name in session.nodes}, session.parameter_file)
    brood.release(session.claim.domain())
    for name, pid in brood.pids.items():
        print(f"{name}: pid {pid}", flush=True)
