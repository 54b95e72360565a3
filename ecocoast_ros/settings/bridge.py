"""The CAN bridge's section of the settings."""

from dataclasses import dataclass

from ecocoast_ros.schema import Checked, Section

_bridge = Section("bridge")


@dataclass(frozen=True, kw_only=True)
class BridgeSettings(Checked):
    dbc: str | None = _bridge("The vehicle's DBC file; unset: the one that the signal map names, else ours")
    signals: str | None = _bridge("A signal map's file, or j1939, car or toyota; unset: ours")
    bitrate: int | None = _bridge("Bits a second, for adapters that set it themselves", 10_000, 8_000_000)
    data_bitrate: int | None = _bridge("Bits a second in the data of CAN FD frames", 10_000, 16_000_000)
    transmit_ids: str | None = _bridge("The only CAN IDs that may be sent, such as 0x210,0x211; unset: shadow mode")
    address: str | None = _bridge("Our J1939 source address, such as 0x2B; unset: the DBC's, else 0x2A")
    retarder_power_w: float | None = _bridge("Braking power that the retarder surely takes; unset: 0", 0, 2_000_000)
    brake_energy_j_kg: float | None = _bridge(
        "Most heat in the service brakes under a braking demand, over the vehicle's mass; unset: 400", 10, 5000
    )
