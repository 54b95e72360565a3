"""The graph in one process: the same parts as the nodes hold, called in the order that lockstep gives them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ecocoast_ros.control.ecu import Ecu
from ecocoast_ros.control.messages import EcuCommand, VehicleState
from ecocoast_ros.control.road import Road, RoadMap, load_road
from ecocoast_ros.control.situation import Controller
from ecocoast_ros.control.tcu import Tcu
from ecocoast_ros.routes import Route
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation.dynamic_plant import DynamicPlant
from ecocoast_ros.simulation.log import DriveLog
from ecocoast_ros.simulation.paper_plant import PaperPlant
from ecocoast_ros.simulation.summary import Summary, run_info
from ecocoast_ros.simulation.trace import Row, Trace, columns


@dataclass(frozen=True, eq=False)
class Drive:
    trace: Trace  # the columns of trace.csv
    summary: Summary  # what summary.json holds


def make_plant(road: Road, settings: Settings) -> PaperPlant | DynamicPlant:
    return PaperPlant(road, settings) if settings.plant == "paper" else DynamicPlant(road, settings)


class ControlChain:
    """Map, controller and ECU."""

    def __init__(self, road: Road, settings: Settings, controller: Controller | None = None) -> None:
        # Imported late: the plant's and the recorder's nodes use this package, and need no compiler.
        from ecocoast_ros.control.controllers import make_controller

        self.info = run_info(road, settings)
        self._map, self._ecu = RoadMap(road, settings), Ecu(settings)
        self.tcu = Tcu(settings, controller or make_controller(settings, road))

    def answer(self, state: VehicleState, tell: Callable[[object], None], request: bool | None = None) -> EcuCommand:
        """`tell` gets the messages that a trace is made of."""
        tell(state)
        preview = self._map.preview(state)
        tell(preview)
        if state.finished:
            return EcuCommand(state.step, state.time_s)
        ecu = self._ecu
        ecu.state, (ecu.command, ecu.plan) = state, self.tcu.answer(state, preview)
        command, status = ecu.tick(state.time_s, request)
        tell(ecu.command)
        tell(status)
        return command


def drive_states(
    road: Road, settings: Settings, log: DriveLog, controller: Controller | None = None
) -> Iterator[float]:
    """Drive the road into a log. Yields the distance between steps, where the caller may stop."""
    chain, plant = ControlChain(road, settings, controller), make_plant(road, settings)
    log.add(chain.info)
    while True:
        command = chain.answer(plant.state, log.add)
        yield plant.state.distance_m
        if plant.state.finished:
            return
        plant.advance(command)


def drive_road(road: Road, settings: Settings, controller: Controller | None = None) -> Drive:
    rows: list[Row] = []
    log = DriveLog(rows.append, settings.step_m)
    for _ in drive_states(road, settings, log, controller):
        pass
    summary = log.finish()
    return Drive(columns(rows), summary)


def simulate(settings: Settings | None = None, route: Route | None = None) -> Drive:
    """Drive a route in lockstep, without ROS and without files. A given route replaces the settings' own."""
    settings = settings or Settings()
    settings.refuse_idle_errors()
    return drive_road(load_road(settings, route), settings)
