"""OpenDRIVE: the elevation along the reference line of a road, or of several that are linked."""

import math
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.cells import quoted
from ecocoast_ros.errors import InputError
from ecocoast_ros.routes.formats.markup import Walker
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.routes.route import MAX_LENGTH_M
from ecocoast_ros.routes.table import Table, check_size, table_of

_STEP_M = 5.0
_LISTED = 6
_HUGE = 1e12
_OTHER_END = {"start": "end", "end": "start"}


@dataclass
class _Road:
    id: str
    line: int
    length_m: float
    in_junction: bool
    links: dict[str, tuple[str, str]] = field(default_factory=dict)  # from an end, to a road and that one's end
    cubics: list[list[float]] = field(default_factory=list)  # s, a, b, c, d


_Leg = tuple[_Road, str]  # with the end at which it is entered


def read_opendrive(text: str, options: ReadOptions) -> Table:
    walker = _Roads()
    list(walker.walk(text))
    if not walker.roads:
        raise InputError("this OpenDRIVE file has no road")
    legs = _only_chain(walker.roads) if options.track is None else _wished(walker.roads, options.track)
    if _length_m(legs) > MAX_LENGTH_M:
        raise InputError(f"line {legs[0][0].line}: the route passes the limit of {MAX_LENGTH_M / 1000:,.0f} km")
    profiles = [_profile(*leg) for leg in legs]
    steps_m, rises_m = (np.concatenate(parts) for parts in zip(*profiles, strict=True))
    check_size(len(steps_m))
    if not steps_m.size:
        raise InputError(f"line {legs[0][0].line}: the road has no length")
    lines = np.repeat([road.line for road, _ in legs], [len(steps) for steps, _ in profiles])
    grade = rises_m / steps_m
    columns = {"distance": np.append(0.0, np.cumsum(steps_m)), "grade": np.append(grade, grade[-1])}
    table = table_of(columns, {"distance": "m", "grade": "ratio"}, np.append(lines, lines[-1]), options)
    table.designed = True
    table.notes.append(f"OpenDRIVE, along the reference line of {_named(legs)}, of {len(walker.roads):,} (--track)")
    if level := [leg for leg in legs if not leg[0].cubics]:
        table.warnings.append(f"there is no elevation profile for {_named(level)}, which OpenDRIVE takes as level")
    return table


class _Roads(Walker):
    def __init__(self) -> None:
        super().__init__()
        self.roads: dict[str, _Road] = {}
        self._road = _Road("", 0, 0.0, in_junction=False)

    def start(self, name: str, attributes: dict[str, str]) -> None:
        inside = self.path[1:-1]
        if name == "road" and not inside:
            in_junction = attributes.get("junction", "-1").strip() not in ("-1", "")
            self._road = _Road(attributes.get("id", ""), self.line, self._number(attributes, "length"), in_junction)
            if self._road.length_m < 0 or self.roads.setdefault(self._road.id, self._road) is not self._road:
                raise self.error(f"road {quoted(self._road.id)} stands twice, or has a negative length")
        elif inside == ["road", "elevationprofile"] and name == "elevation":
            self._road.cubics.append([self._number(attributes, key) for key in "sabcd"])
        elif inside == ["road", "link"] and name in ("predecessor", "successor"):
            end = "start" if name == "predecessor" else "end"
            contact = attributes.get("contactPoint", _OTHER_END[end])
            if attributes.get("elementType") == "road" and contact in _OTHER_END:
                self._road.links[end] = attributes.get("elementId", ""), contact

    def _number(self, attributes: dict[str, str], key: str) -> float:
        try:
            value = float(attributes.get(key, ""))
        except ValueError:
            value = math.nan
        if not abs(value) < _HUGE:
            raise self.error(f"{self.path[-1]}: {key} is {quoted(attributes.get(key, ''))}, which is no usable number")
        return value


def _chains(roads: dict[str, _Road]) -> list[list[_Leg]]:
    """Roads that lead into each other. A junction ends a chain, as the file does not say which way to turn."""
    free = {key: road for key, road in roads.items() if not road.in_junction} or dict(roads)
    for road in free.values():  # some files state a link on one side only
        for end, (other, contact) in list(road.links.items()):
            if other in free:
                free[other].links.setdefault(contact, (road.id, end))

    def onward(road: _Road, leaving: str) -> list[_Leg]:
        legs = []
        while leaving in road.links and road.links[leaving][0] in free:
            key, entering = road.links[leaving]
            road, leaving = free.pop(key), _OTHER_END[entering]
            legs.append((road, entering))
        return legs

    chains = []
    for key in list(free):
        if key in free:
            road = free.pop(key)
            ahead, behind = onward(road, "end"), onward(road, "start")
            chains.append([*((other, _OTHER_END[end]) for other, end in reversed(behind)), (road, "start"), *ahead])
    return chains


def _only_chain(roads: dict[str, _Road]) -> list[_Leg]:
    chains = sorted(_chains(roads), key=_length_m, reverse=True)
    if len(chains) == 1:
        return chains[0]
    longest = "; ".join(f"{_named(chain)}: {_length_m(chain):,.0f} m" for chain in chains[:_LISTED])
    raise InputError(
        f"holds {len(chains):,} stretches of road, of which the longest are {longest}; "
        "choose with --track ID, or with a list of linked roads such as --track 7,12,9"
    )


def _wished(roads: dict[str, _Road], wish: str) -> list[_Leg]:
    keys = [wish] if wish in roads else [key.strip() for key in wish.split(",")]
    for key in keys:
        if key not in roads:
            known = ", ".join(map(quoted, list(roads)[:20])) + ", ..." * (len(roads) > 20)
            raise InputError(f"--track: there is no road with the id {quoted(key)} among {known}")
    chosen = [roads[key] for key in keys]
    legs: list[_Leg] = [(chosen[0], "start")]
    for index, (road, following) in enumerate(pairwise(chosen)):
        joints = [(end, contact) for end, (key, contact) in road.links.items() if key == following.id]
        joints += [(contact, end) for end, (key, contact) in following.links.items() if key == road.id]
        onward = [joint for joint in joints if joint[0] != legs[-1][1]] or (joints if index == 0 else [])
        if not onward:
            raise InputError(f"--track: road {quoted(road.id)} does not lead on into road {quoted(following.id)}")
        leaving, entering = onward[0]
        legs[-1:] = (road, _OTHER_END[leaving]), (following, entering)
    return legs


def _length_m(legs: list[_Leg]) -> float:
    return sum(road.length_m for road, _ in legs)


def _named(legs: list[_Leg]) -> str:
    ids = ",".join(road.id for road, _ in legs)
    return f"road {quoted(ids)}" if len(legs) == 1 else f"roads {ids[:500]!r}" + "..." * (len(ids) > 500)


def _profile(road: _Road, entering: str) -> tuple[Floats, Floats]:
    """The length and rise of each step. A rise is taken within one cubic, so a careless seam makes no cliff."""
    cubics = np.array(sorted(road.cubics, key=lambda cubic: cubic[0]) or [[0.0] * 5])
    even = np.linspace(0, road.length_m, math.ceil(road.length_m / _STEP_M) + 1)
    places = np.unique(np.concatenate((even, cubics[:, 0].clip(0, road.length_m))).round(3))
    index = (np.searchsorted(cubics[:, 0], (places[1:] + places[:-1]) / 2, side="right") - 1).clip(min=0)
    start, _, b, c, d = cubics[index].T
    before, after = (ds * (b + ds * (c + ds * d)) for ds in (places[:-1] - start, places[1:] - start))
    steps_m, rises_m = np.diff(places), after - before
    return (steps_m, rises_m) if entering == "start" else (steps_m[::-1], -rises_m[::-1])
