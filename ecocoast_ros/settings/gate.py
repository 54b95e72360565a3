"""The ECU's section of the settings."""

from dataclasses import dataclass

from ecocoast_ros.schema import Checked, Section

_gate = Section("gate")


@dataclass(frozen=True, kw_only=True)
class GateSettings(Checked):
    period_s: float = _gate("How often the gate runs in real time", 0.005, 0.05)
    state_valid_s: float = _gate("Life of a vehicle state", 0.02, 2)
    command_valid_s: float = _gate("Life of a command", 0.02, 2)
    plan_valid_s: float = _gate("Life of a plan, which may bridge a late command", 0, 5)
    preview_valid_s: float = _gate("Life of a preview", 0.05, 5)
    limit_rates: bool | None = _gate("Limit torque rates and acceleration; unset: on, except with the paper plant")
    torque_rate_per_s: float = _gate("Fastest change of a torque, in its limits a second", 0.1, 100)
    min_acceleration_mps2: float = _gate("Hardest deceleration that a command may cause", -10, -0.1)
    max_acceleration_mps2: float = _gate("Hardest acceleration that a command may cause", 0.1, 10)
    overspeed_kmh: float = _gate(
        "Control is handed back this far above the highest speed, or, in time, below the lowest", 0, 10
    )
    confirm_s: float = _gate("Time in which the vehicle must report that it follows", 0.1, 10)
    warning_s: float = _gate("A hand-back that can be foreseen is announced at least this long before", 0, 30)
    brake_hold_s: float = _gate("Longest time that the brake stays on after a hand-back, until the driver acts", 0, 10)
