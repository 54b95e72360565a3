"""Builds the parts of each room from the settings. Only here is it known which plant and controller meet."""

import re
from dataclasses import asdict, replace

from ecocoast_ros.controllers.base import Controller
from ecocoast_ros.controllers.registry import controller_class
from ecocoast_ros.controllers.tcu import Tcu, TcuSettings
from ecocoast_ros.core.earth import Coordinates
from ecocoast_ros.core.plugins import blamed_on
from ecocoast_ros.core.road import Road
from ecocoast_ros.core.timing import Timing
from ecocoast_ros.errors import InputError
from ecocoast_ros.horizon.position.navigator import Navigator
from ecocoast_ros.horizon.preview import Previewer
from ecocoast_ros.horizon.road import lay_road
from ecocoast_ros.plants.base import Plant
from ecocoast_ros.plants.gnss import SimulatedReceiver, invented_coordinates
from ecocoast_ros.plants.registry import plant_class
from ecocoast_ros.plants.traffic import RecordedLeader, Traffic
from ecocoast_ros.routes import Route, load_route
from ecocoast_ros.routes.loading import load_series
from ecocoast_ros.safety.ecu import Ecu
from ecocoast_ros.safety.gate import EcuSettings
from ecocoast_ros.schema import number
from ecocoast_ros.settings import CONTROLLERS, Settings
from ecocoast_ros.settings.position import check_source
from ecocoast_ros.settings.traffic import SUMO, check_traffic, is_simulated

_SPARE_STEPS = 2  # between two points of the grid, a preview starts behind the vehicle
_NOTICE_MARGIN_S = 1.0  # a notice is a distance, and the vehicle may gain speed in it
_LONGEST_PREVIEW_M = 20_000.0


def check_classes(settings: Settings) -> None:
    """Refuse a controller or plant that is missing or of the wrong kind, before anything starts."""
    _may_use_fixes(settings, controller_class(settings.controller))
    check_source(settings.gnss, in_graph=True, realtime=settings.realtime, bus=bool(settings.can))
    check_traffic(settings.traffic, in_graph=True, realtime=settings.realtime, can=settings.can)
    make_traffic(settings)
    kind = plant_class(settings.plant, settings.realtime)
    with blamed_on(kind, "in check"):
        kind.check(settings)


def load_road(settings: Settings, route: Route | None = None) -> Road:
    """The part of the route that the settings choose, with their step, set speed and vehicle."""
    route = route or load_route(settings.route, settings.reading)
    road = lay_road(
        route,
        settings.vehicle,
        step_m=settings.step_m,
        from_m=settings.from_m,
        to_m=settings.to_m,
        set_speed_kmh=settings.set_speed_kmh,
    )
    if route.latitude_deg is not None and route.longitude_deg is not None:
        return replace(road, coordinates=Coordinates(route.distance_m, route.latitude_deg, route.longitude_deg))
    if settings.gnss == "simulated":
        return replace(road, coordinates=invented_coordinates(road))
    if settings.gnss not in (None, "none"):
        raise InputError(f"{route.name}: gnss needs a route with latitude and longitude, and this one has none")
    return road


def make_plant(settings: Settings) -> Plant:
    kind = plant_class(settings.plant, settings.realtime)
    with blamed_on(kind, "when it was made"):
        return kind(settings)


def timing_of(settings: Settings, plant: Plant | None = None) -> Timing:
    kind = type(plant) if plant else plant_class(settings.plant, settings.realtime)
    with blamed_on(kind, "in timing"):
        return kind.timing(settings)


def make_controller(settings: Settings, road: Road | None = None) -> Controller:
    """Ready to decide at full speed."""
    kind = controller_class(settings.controller)
    with blamed_on(kind, "when it was made"):
        controller = kind(settings)
    return prepare_controller(controller, settings, road)


def load_solver(settings: Settings) -> None:
    """Ahead of `make_controller`, which is then quick. Ours load their solver when made; a user's is made only once."""
    if settings.controller in CONTROLLERS:
        controller_class(settings.controller)(settings)


def prepare_controller(controller: Controller, settings: Settings, road: Road | None = None) -> Controller:
    if controller.needs_whole_road:
        _may_use_fixes(settings, type(controller))  # before the long solve
        road = road or load_road(settings)
        with blamed_on(type(controller), "in prepare"):
            controller.prepare(road)
    return controller


def make_previewer(settings: Settings, road: Road, timing: Timing, controller: Controller | None = None) -> Previewer:
    ahead_m = settings.preview_m
    if ahead_m is None:
        kind = type(controller) if controller else controller_class(settings.controller)
        with blamed_on(kind, "in preview_m"):
            ahead_m = number(f"{kind.__name__}.preview_m", kind.preview_m(settings), 0, _LONGEST_PREVIEW_M)
    steps = max(round(ahead_m / settings.step_m), 1) + (_SPARE_STEPS if timing.in_time else 0)
    return Previewer(
        road,
        steps=steps,
        valid_s=settings.gate.preview_valid_s,
        vehicle=settings.vehicle,
        set_speed_kmh=settings.set_speed_kmh,
    )


def _may_use_fixes(settings: Settings, kind: type[Controller]) -> bool:
    """A controller that has planned the whole road takes the odometer for the place on it."""
    if kind.needs_whole_road and settings.gnss not in (None, "none"):
        raise InputError(f"gnss: the controller {settings.controller} plans the whole road, and needs a typed start")
    return settings.gnss != "none" and not kind.needs_whole_road


def make_navigator(
    settings: Settings, road: Road, previewer: Previewer, controller: Controller | None = None
) -> Navigator:
    """Without `gnss` it keeps to the typed start, unless a bus or a log turns out to have fixes."""
    usable = _may_use_fixes(settings, type(controller) if controller else controller_class(settings.controller))
    notice_s = settings.gate.warning_s + _NOTICE_MARGIN_S
    navigator = Navigator(previewer, road, road.coordinates if usable else None, settings.position, notice_s=notice_s)
    if settings.gnss:
        navigator.wake()
    elif settings.can:
        navigator.prepare()
    return navigator


def make_receiver(settings: Settings, road: Road) -> SimulatedReceiver | None:
    if settings.gnss != "simulated" or road.coordinates is None:
        return None
    return SimulatedReceiver(road.coordinates, settings.receiver, settings.dynamic.seed)


def make_traffic(settings: Settings) -> Traffic | None:
    """The simulated one, which starts only when it is given a road."""
    if not is_simulated(settings.traffic):
        return None
    if settings.traffic == SUMO:
        from ecocoast_ros.plants.sumo import SumoTraffic

        return SumoTraffic(settings.sumo, settings.vehicle, settings.gate.state_valid_s)
    try:
        series = load_series(str(settings.traffic))
    except InputError as error:
        # The readers advise options, but those are the route's.
        way_on = ". A leader's file takes no options: give it the columns time_s and speed_mps"
        raise InputError(f"traffic: {error}{way_on if re.search(r'[ (]--[a-z]', str(error)) else ''}") from None
    return RecordedLeader(series.time_s, series.speed_mps, settings.gate.state_valid_s)


def make_tcu(settings: Settings, controller: Controller, timing: Timing) -> Tcu:
    expected = {name: value for name, value in asdict(settings.observer).items() if value is not None}
    own = TcuSettings(
        vehicle=settings.vehicle,
        strategy=settings.strategy,
        step_m=settings.step_m,
        min_off_steps=settings.min_off_steps,
        set_speed_kmh=settings.set_speed_kmh,
        band_kmh=settings.band_kmh,
        gate=settings.gate,
        timing=replace(timing, **expected),
    )
    return Tcu(own, controller)


def ecu_settings(settings: Settings, in_time: bool) -> EcuSettings:
    gate = settings.gate
    our_plant = settings.wait_for is None or "plant" in settings.wait_for
    simulated_driver = not settings.can and (our_plant or not settings.realtime)
    expected, plant = settings.observer, settings.dynamic
    delay_s = max(expected.dead_time_s or 0, plant.dead_time_s) + max(expected.lag_s or 0, plant.lag_s)
    return EcuSettings(
        vehicle=settings.vehicle,
        strategy=settings.strategy,
        min_off_m=settings.min_off_steps * settings.step_m,
        gate=replace(gate, limit_rates=in_time) if gate.limit_rates is None else gate,
        in_time=in_time,
        simulated_start=simulated_driver and settings.auto_engage,
        has_traffic=bool(settings.traffic),
        response_s=delay_s + 2 * plant.state_period_s,
    )


def make_ecu(settings: Settings, timing: Timing | None = None) -> Ecu:
    """In real time it loads no plant, so that none of a user's code runs in the ECU."""
    return Ecu(ecu_settings(settings, settings.realtime or (timing or timing_of(settings)).in_time))
