"""When a vehicle reports, and how late it obeys."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Timing:
    """The defaults are those of a plant that is the controller's own model, and reports at each point of the road."""

    state_period_s: float | None = None
    dead_time_s: float = 0.0
    lag_s: float = 0.0
    speed_noise_mps: float = 0.0

    @property
    def in_time(self) -> bool:
        """It reports by a clock, and so anywhere between two points of the road."""
        return self.state_period_s is not None
