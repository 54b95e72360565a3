"""The CAN bridge's section of the settings."""

from dataclasses import dataclass

from ecocoast_ros.schema import Checked, Section

_bridge = Section("bridge")


@dataclass(frozen=True, kw_only=True)
class BridgeSettings(Checked):
    dbc: str | None = _bridge("The vehicle's DBC file; unset: ours")
    signals: str | None = _bridge("The signal map for that DBC; unset: ours")
    bitrate: int | None = _bridge("Bits a second, for adapters that set it themselves", 10_000, 8_000_000)
    transmit_ids: str | None = _bridge("The only CAN IDs that may be sent, such as 0x210,0x211; unset: shadow mode")
