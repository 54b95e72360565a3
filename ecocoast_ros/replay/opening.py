"""From a log of any kind, and what the user asked for, to all that its replay needs."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ecocoast_ros.bags.layout import holds_bag, is_bag
from ecocoast_ros.core.road import Road
from ecocoast_ros.core.timing import Timing
from ecocoast_ros.errors import InputError
from ecocoast_ros.plants.timed import TimedPlant
from ecocoast_ros.replay import LOG_READING
from ecocoast_ros.replay.bag import Bag, BagLog
from ecocoast_ros.replay.fixes import LogWithFixes, refuse_live_source
from ecocoast_ros.replay.frames import CanLog, is_can_log
from ecocoast_ros.replay.log import Log
from ecocoast_ros.replay.shadow import Follow
from ecocoast_ros.replay.table import TableLog
from ecocoast_ros.reports.results import prepared
from ecocoast_ros.routes import Route, load_route
from ecocoast_ros.routes.loading import load_series
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.settings import Settings, load_settings
from ecocoast_ros.settings.position import is_fix_file
from ecocoast_ros.wiring import load_road, timing_of

_SAME_RISE_M = 0.3
_ROUTE_FLAG = re.compile("--(?=" + "|".join(name.replace("_", "-") for name in LOG_READING) + ")")


@dataclass(frozen=True, kw_only=True)
class Replay:
    log: Log
    settings: Settings
    road: Road
    timing: Timing
    follow: Follow
    notes: tuple[str, ...] = ()  # what the user may not expect


def open_replay(
    path: Path, config: str | None, given: Mapping[str, Any], log_reading: Mapping[str, str], *, frames: bool = False
) -> Replay:
    """`given` holds parameters by name. A `config` stands in for a bag's own.

    `frames` is for `can replay`, whose log is CAN frames whatever it looks like, and whose trace starts at time 0.
    """
    refuse_live_source(given.get("gnss"))
    if frames or "bridge.dbc" in given or "bridge.signals" in given:
        replay = _open_frames(path, _timed(config, given), from_first_state=frames)
    else:
        replay = _open_log(path, config, given, log_reading)
    if not is_fix_file(gnss := replay.settings.gnss):
        return replay
    fixes = Path(str(gnss))
    settings = replace(replay.settings, gnss=str(fixes.absolute()))
    return replace(replay, log=LogWithFixes(replay.log, fixes), settings=settings)


def _open_log(path: Path, config: str | None, given: Mapping[str, Any], log_reading: Mapping[str, str]) -> Replay:
    if (path / "trace.csv").is_file() and not holds_bag(path):
        raise InputError(f"{path}: holds no bag; to replay the drive's speeds, give its trace.csv")
    if is_bag(path):
        return _open_bag(Bag(path), config, given)
    settings = _timed(config, given)
    if is_can_log(path):
        return _open_frames(path, settings)
    return _open_table(path, settings, log_reading)


def _timed(config: str | None, given: Mapping[str, Any]) -> Settings:
    """For states that come by a clock, as a real vehicle's do."""
    settings = _offline(load_settings(config, given).changed({"plant": "dynamic"}))
    if settings.traffic:
        raise InputError("traffic: a replay takes a lead vehicle only from a bag that has recorded one")
    return settings


def _offline(settings: Settings) -> Settings:
    return replace(settings, realtime=False, can=None, live=False)


def _open_frames(path: Path, given: Settings, *, from_first_state: bool = False) -> Replay:
    settings = prepared(given)
    road = load_road(settings)
    assumed = f"Without --route, the plans are for the grades of {road.name}, not of the log's road."
    notes = () if given.route else (assumed,)
    log = CanLog(path, settings, float(road.distance_m[0]), from_first_state=from_first_state)
    has_fixes = road.coordinates is not None and CanLog(path, settings, 0.0).starts_with_fixes()
    follow = Follow(set_speed=settings.set_speed_kmh is None, fixes=has_fixes)
    return Replay(log=log, settings=settings, road=road, timing=timing_of(settings), follow=follow, notes=notes)


def _open_table(path: Path, given: Settings, log_reading: Mapping[str, str]) -> Replay:
    """Without a route, the log is its own."""
    reading = replace(given.reading if given.route is None else ReadOptions(), **log_reading)  # type: ignore[arg-type]
    try:
        series = load_series(path, reading)
    except InputError as error:
        raise InputError(_ROUTE_FLAG.sub("--log-", str(error))) from None
    if given.route is None:
        settings = prepared(replace(given, route=str(path.absolute()), reading=reading))
        try:
            road = load_road(settings)
        except InputError as error:
            raise InputError(f"give the log's road with --route, since the log cannot stand in: {error}") from None
    else:
        settings = prepared(given)
        road = load_road(settings)
    log: Log = TableLog(path, series, settings, float(road.distance_m[0]))
    follow = Follow(fixes=series.latitude_deg is not None and bool(np.isfinite(series.latitude_deg).any()))
    if follow.fixes and not is_fix_file(settings.gnss):
        log = LogWithFixes(log, path, reading)
    unused = follow.fixes and road.coordinates is None and settings.gnss is None
    notes = ("The route has no coordinates, so the log's positions are not used.",) if unused else ()
    return Replay(log=log, settings=settings, road=road, timing=timing_of(settings), follow=follow, notes=notes)


def _open_bag(bag: Bag, config: str | None, given: Mapping[str, Any]) -> Replay:
    chosen = _offline(load_settings(config, given) if config else bag.settings(given))
    notes: list[str] = []
    if config or "route" in given:
        settings = prepared(chosen)
        road = load_road(settings)
    else:
        settings, road, notes = _recorded_road(bag, chosen)
    if bag.foreign_plant and not config and "plant" not in given:
        timing = TimedPlant.timing(settings)
        notes.append(f"The plant {bag.foreign_plant} was not loaded. If it states its own timing, give --plant.")
    else:
        timing = timing_of(settings)
    follow = Follow(
        previews=not config and set(given) <= {"out", "controller", "plant", "solver"} and _same_controller(bag, given),
        set_speed="set_speed_kmh" not in given,
        band="band_kmh" not in given,
    )
    log = BagLog(bag, auto_engage=settings.auto_engage, start_m=chosen.from_m if "from_m" in given else None)
    return Replay(log=log, settings=settings, road=road, timing=timing, follow=follow, notes=tuple(notes))


def _same_controller(bag: Bag, given: Mapping[str, Any]) -> bool:
    """Another one may want to see further than the recorded previews reach."""
    recorded = bag.configuration.get("controller")
    return recorded is not None and given.get("controller", recorded) == recorded


def _recorded_road(bag: Bag, settings: Settings) -> tuple[Settings, Road, list[str]]:
    """The route that the bag names. Where that is gone or has changed, the road that its previews show."""
    shown, cause = bag.route(), "The bag names no route"
    if settings.route is not None:
        try:
            route = load_route(settings.route, settings.reading)
        except InputError as error:
            cause = f"The bag's route cannot be read ({error})"
        else:
            if shown is None or _same_grades(route, shown):
                return prepared(settings), load_road(settings, route), []
            cause = f"{route.name} has changed since the drive"
    if shown is None:
        raise InputError(f"{bag.path}: give the road with --route. {cause}, and it holds no previews.")
    return settings, load_road(settings, shown), [f"{cause}, so the road is the one that the bag's previews show."]


def _same_grades(route: Route, shown: Route) -> bool:
    """Over 100 m, which leaves the map some freedom in how it lays a route on its steps."""
    places = np.append(np.arange(shown.distance_m[0], shown.distance_m[-1], 100.0), shown.distance_m[-1])
    rises = [np.diff(np.interp(places, each.distance_m, each.altitude_m)) for each in (route, shown)]
    return bool(np.abs(rises[0] - rises[1]).max() < _SAME_RISE_M)
