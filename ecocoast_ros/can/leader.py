"""The lead vehicle from a bus: J1939's ACC1, or a radar's signals in the map."""

import math

import can

from ecocoast_ros.can.binding import Binding
from ecocoast_ros.can.decoder import StateDecoder
from ecocoast_ros.core.messages import LeadVehicle, VehicleState
from ecocoast_ros.errors import InputError

_J1939_ERROR = 0xFE  # in a number's top byte; 0xFF there is an empty road
_RADAR_NOISE_MPS = 0.1


def check_leader(whole: Binding, usable: Binding) -> None:
    """`usable` is what control may use of the `whole` map."""
    for name in ("lead_gap", "lead_speed"):
        if name not in whole.reported:
            raise InputError(f"traffic: on a bus it needs lead_gap and lead_speed, and {whole.path} has no {name}")
        if name not in usable.reported:
            raise InputError(
                f"{whole.path}: control in traffic needs the source address of {whole.reported[name].signal.name};"
                " `ecocoast can check` shows it, and `source` under `messages` names it"
            )


class BusLeader:
    """A gap without a value is an empty road. An error, or a gap without a speed, is passed on as not a number."""

    def __init__(self, decoder: StateDecoder, valid_s: float) -> None:
        self._decoder, self._valid_s = decoder, valid_s
        gap, speed = decoder.binding.reported["lead_gap"], decoder.binding.reported["lead_speed"]
        self._gap_bits = gap.signal.bits
        self._doubt_mps = max(abs(speed.factor) * speed.signal.bits.resolution, _RADAR_NOISE_MPS)
        self._heard_s: float | None = None
        self._in_error = False

    def note(self, frame: can.Message, now_s: float) -> None:
        """After the decoder has had the frame."""
        arrival, bits = self._decoder.last_arrival, self._gap_bits
        if arrival is None or not ("lead_gap" in arrival.values or "lead_gap" in arrival.unavailable):
            return
        self._heard_s, self._in_error = now_s, False
        if arrival.message.by_pgn and "lead_gap" in arrival.unavailable and bits.length >= 8:
            data = frame.data + arrival.message.blank[len(frame.data) :]
            self._in_error = bits.read_raw(data) >> (bits.length - 8) == _J1939_ERROR

    def take(self, state: VehicleState, now_s: float) -> LeadVehicle | None:
        """What has arrived since the last call, on the clock of the state that was made at `now_s`."""
        if self._heard_s is None:
            return None
        heard_s, self._heard_s = self._heard_s, None
        values, time_s = self._decoder.values(heard_s), state.time_s - (now_s - heard_s)
        stamp = state.step, time_s, time_s + self._valid_s
        if "lead_gap" not in values and not self._in_error:
            return LeadVehicle(*stamp)
        gap_m, speed_mps = values.get("lead_gap", math.nan), values.get("lead_speed", math.nan)
        return LeadVehicle(*stamp, present=True, gap_m=gap_m, speed_mps=speed_mps, speed_doubt_mps=self._doubt_mps)
