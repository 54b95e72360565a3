"""The graph in one process: the same parts as the nodes hold, called in the order that lockstep gives them."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from reprlib import repr as brief

from ecocoast_ros.controllers.base import Controller
from ecocoast_ros.core.messages import EcuCommand, LeadVehicle, Preview, VehicleState
from ecocoast_ros.core.plugins import name_of
from ecocoast_ros.core.road import Road
from ecocoast_ros.core.timing import Timing
from ecocoast_ros.errors import InputError
from ecocoast_ros.plants.base import Plant
from ecocoast_ros.plants.checking import RunningPlant
from ecocoast_ros.plants.traffic import Traffic
from ecocoast_ros.records.drive import Drive
from ecocoast_ros.records.log import DriveLog
from ecocoast_ros.records.summary import run_info
from ecocoast_ros.records.trace import Row, columns
from ecocoast_ros.routes import Route
from ecocoast_ros.settings import Settings
from ecocoast_ros.settings.position import check_source
from ecocoast_ros.settings.traffic import check_traffic
from ecocoast_ros.wiring import (
    load_road,
    make_controller,
    make_ecu,
    make_navigator,
    make_plant,
    make_previewer,
    make_receiver,
    make_tcu,
    make_traffic,
    prepare_controller,
    timing_of,
)


class ControlChain:
    """Map, controller and ECU."""

    def __init__(self, road: Road, settings: Settings, controller: Controller, timing: Timing) -> None:
        self.info = run_info(road, settings)
        self.map, self._ecu = make_previewer(settings, road, timing, controller), make_ecu(settings, timing)
        self.navigator = make_navigator(settings, road, self.map, controller)
        self.tcu = make_tcu(settings, controller, timing)

    def hear(self, lead: LeadVehicle, now_s: float) -> None:
        self.tcu.hear(lead)
        self._ecu.hear(lead, now_s)

    def answer(
        self,
        state: VehicleState,
        tell: Callable[[object], None],
        request: bool | None = None,
        preview: Preview | None = None,
    ) -> EcuCommand:
        """`tell` gets the messages that a trace is made of. A given preview replaces the map's."""
        tell(state)
        position, mapped = self.navigator.answer(state)
        if position:
            tell(position)
        preview = preview or mapped
        tell(preview)
        if state.finished:
            return EcuCommand(state.step, state.time_s)
        advice, plan = self.tcu.answer(state, preview)
        for message in (state, advice, plan):
            self._ecu.hear(message, state.time_s)
        command, status = self._ecu.tick(state.time_s, request)
        tell(advice)
        tell(status)
        return command


def drive_states(
    road: Road,
    settings: Settings,
    log: DriveLog,
    controller: Controller | None = None,
    plant: Plant | None = None,
    traffic: Traffic | None = None,
) -> Iterator[float]:
    """Drive the road into a log. Yields the distance between steps, where the caller may stop."""
    controller, plant = controller or make_controller(settings, road), plant or make_plant(settings)
    check_source(settings.gnss, in_graph=False, realtime=False, bus=False)
    check_traffic(settings.traffic, in_graph=False, realtime=False, can=None)
    traffic = traffic or make_traffic(settings)
    chain = ControlChain(road, settings, controller, timing_of(settings, plant))
    receiver = make_receiver(settings, road)
    log.add(chain.info)
    with ExitStack() as stack:
        start = stack.enter_context(closing(traffic)).enter(road) if traffic else road
        vehicle = stack.enter_context(closing(RunningPlant(plant, start)))
        while True:
            state = vehicle.state
            if traffic:
                state, lead = traffic.observe(state)
                vehicle.call(plant.see, lead)
                log.add(lead)
                chain.hear(lead, state.time_s)
            if receiver:
                state, fix = receiver.observe(state)
                log.add(fix)
                chain.navigator.add_fix(fix)
            command = chain.answer(state, log.add)
            yield vehicle.state.distance_m
            if state.finished:
                return
            vehicle.advance(command)


def drive_road(
    road: Road, settings: Settings, controller: Controller | None = None, plant: Plant | None = None
) -> Drive:
    rows: list[Row] = []
    log = DriveLog(rows.append, settings.step_m)
    for _ in drive_states(road, settings, log, controller, plant):
        pass
    summary = log.finish()
    return Drive(columns(rows), summary)


def simulate(
    settings: Settings | None = None,
    route: Route | None = None,
    *,
    controller: Controller | None = None,
    plant: Plant | None = None,
) -> Drive:
    """Drive a route in lockstep, without ROS and without files. What is given replaces what the settings name."""
    settings = settings or Settings()
    for name, given, base in (("controller", controller, Controller), ("plant", plant, Plant)):
        if given is not None:
            if not isinstance(given, base):
                raise InputError(f"{name}: expected an object of a subclass of {base.__name__}, not {brief(given)}")
            settings = settings.changed({name: name_of(type(given))})
    settings.refuse_unused_plant_errors()
    road = load_road(settings, route)
    return drive_road(road, settings, controller and prepare_controller(controller, settings, road), plant)
