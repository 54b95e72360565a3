"""The files that SUMO starts from: the road as one straight edge with the route's heights, and who drives on it."""

from pathlib import Path

import numpy as np

from ecocoast_ros.core.road import Road

RUN_UP_M = 700.0  # of level road before the route, for those behind us
_POINT_M, _MOST_POINTS = 100.0, 2000
_LANE_M = 3.2


def write_network(path: Path, road: Road, *, lanes: int, limit_mps: float, length_m: float) -> None:
    """The lanes state their length, which SUMO would otherwise measure in three dimensions."""
    along_m = np.linspace(0.0, length_m, min(round(length_m / _POINT_M), _MOST_POINTS) + 2)
    rise_m = np.append(0.0, np.cumsum(road.grade * np.diff(road.distance_m)))
    height_m = np.interp(along_m - RUN_UP_M + road.distance_m[0], road.distance_m, rise_m)
    lines = ['<net version="1.20">', '<edge id="road" from="start" to="end" priority="1">']
    for lane in range(lanes):
        shape = " ".join(f"{x:.2f},{lane * _LANE_M:.2f},{z:.2f}" for x, z in zip(along_m, height_m, strict=True))
        lines.append(f'<lane id="road_{lane}" index="{lane}" speed="{limit_mps}" length="{length_m}" shape="{shape}"/>')
    lines.append("</edge>")
    arriving = " ".join(f"road_{lane}" for lane in range(lanes))
    for name, x, incoming in (("start", 0.0, ""), ("end", length_m, arriving)):
        lines.append(f'<junction id="{name}" type="dead_end" x="{x}" y="0" incLanes="{incoming}" intLanes=""/>')
    path.write_text("\n".join([*lines, "</net>"]))


def write_types(path: Path, *, ego_length_m: float, truck_mps: float) -> None:
    """The others follow by the intelligent driver model, and each has a wish of its own around the limit."""
    path.write_text(
        f"""<additional>
<route id="road" edges="road"/>
<vType id="ego" length="{ego_length_m}" maxSpeed="100" speedFactor="10" speedDev="0" decel="3.5"/>
<vType id="car" carFollowModel="IDM" tau="1.2" accel="1.5" speedFactor="normc(1,0.1,0.7,1.3)"/>
<vType id="truck" vClass="truck" carFollowModel="IDM" tau="1.5" accel="0.6" length="16.5" maxSpeed="{truck_mps}"
    speedFactor="normc(0.92,0.06,0.7,1.1)"/>
</additional>"""
    )
