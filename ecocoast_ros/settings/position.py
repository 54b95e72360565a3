"""The sections of the settings for finding the vehicle on the route, and for a simulated receiver."""

from dataclasses import dataclass
from reprlib import repr as brief

from ecocoast_ros.errors import InputError, suggestion
from ecocoast_ros.schema import Checked, Section

NMEA = "nmea:"
SOURCES = ("ros", "bus", "simulated", "none")

_position, _receiver = map(Section, ("position", "receiver"))


def is_fix_file(gnss: str | None) -> bool:
    """Whatever names no source is a file of fixes, which only a replay can use."""
    return gnss is not None and gnss not in SOURCES and not gnss.startswith(NMEA)


def check_source(gnss: str | None, *, in_graph: bool, realtime: bool, bus: bool) -> None:
    """Refuse a source that this drive cannot have. A replay has its own rules."""
    if is_fix_file(gnss):
        raise InputError(
            f"gnss: {brief(gnss)} is not one of {', '.join(SOURCES)} or nmea:DEVICE; a file is for ecocoast replay"
            f"{suggestion(str(gnss), SOURCES)}"
        )
    if gnss in (None, "none"):
        return
    if gnss == "simulated":
        if bus:
            raise InputError("gnss: simulated fixes do not cross a bus; leave out --can")
    elif not in_graph:
        raise InputError(f"gnss: {gnss} is for ecocoast run; in one process the source is --gnss simulated")
    elif gnss == "bus" and not bus:
        raise InputError("gnss: bus needs --can, and latitude and longitude in the signal map")
    elif gnss == NMEA:
        raise InputError("gnss: nmea: needs a device, such as nmea:/dev/ttyUSB0")
    elif gnss not in SOURCES and not realtime:
        raise InputError(f"gnss: {gnss} runs by the wall clock; add --realtime or --can")


@dataclass(frozen=True, kw_only=True)
class PositionSettings(Checked):
    max_doubt_m: float = _position("Control is handed back when the place's standard deviation passes this", 1, 500)
    corridor_m: float = _position("Fixes further than this from the route's line are not on the route", 5, 200)
    fix_age_s: float | None = _position("How much older a fix is than its time; unset: 0 if stamped, else learnt", 0, 5)
    baud: int = _position("Speed of an NMEA receiver's serial line", 300, 4_000_000)


@dataclass(frozen=True, kw_only=True)
class ReceiverSettings(Checked):
    period_s: float = _receiver("Time between two simulated fixes", 0.05, 30)
    delay_s: float = _receiver("Time that a fix takes to arrive", 0, 5)
    noise_m: float = _receiver("Standard deviation of a fix, to the north and to the east", 0, 30)
    wild_share: float = _receiver("Share of the fixes that are 30 to 500 m off", 0, 1)
    outage_every_s: float = _receiver("Time from the end of an outage to the next", 1, 1e6)
    outage_s: float = _receiver("Length of an outage", 0, 1e6)
    wheel_error: float = _receiver("Reported speed and distance over the true ones, less 1", -0.05, 0.05)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.outage_every_s < self.period_s:
            raise InputError("receiver.outage_every_s: must be at least receiver.period_s, or no fix ever comes")
