"""The sources of a lead vehicle, and SUMO's section of the settings."""

from dataclasses import dataclass

from ecocoast_ros.errors import InputError
from ecocoast_ros.schema import Checked, Section

SUMO, BUS, ROS = "sumo", "bus", "ros"

_sumo = Section("sumo")


def is_simulated(traffic: str | None) -> bool:
    """SUMO or a file, which the plant's side runs."""
    return traffic not in (None, BUS, ROS)


def check_traffic(traffic: str | None, *, in_graph: bool, realtime: bool, can: str | None) -> None:
    """Refuse a source that this drive cannot have."""
    if traffic in (BUS, ROS) and not in_graph:
        raise InputError(f"traffic: {traffic} is for ecocoast run; in one process the source is a file or sumo")
    if traffic == BUS and not can:
        raise InputError("traffic: bus needs --can, and lead_gap and lead_speed in the signal map")
    if is_simulated(traffic) and can not in (None, "loopback"):
        raise InputError("traffic: a real bus has no simulated leader; its sources are bus and ros")
    if traffic == ROS and not realtime:
        raise InputError("traffic: ros runs by the wall clock; add --realtime or --can")


@dataclass(frozen=True, kw_only=True)
class SumoSettings(Checked):
    lanes: int = _sumo("Lanes in our direction", 1, 6)
    flow_per_h: float = _sumo("Vehicles an hour in each lane", 0, 2400)
    truck_share: float = _sumo("Share of trucks among them", 0, 1)
    speed_kmh: float | None = _sumo("The speed limit of the others; unset: the road's highest reference speed", 20, 250)
    seed: int = _sumo("Seed of the traffic", 0, 2**31 - 1)
