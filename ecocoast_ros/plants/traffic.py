"""Simulated traffic around any plant, and a lead vehicle that repeats a recorded drive."""

from dataclasses import replace

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.following import USUAL_GAP
from ecocoast_ros.core.messages import LeadVehicle, VehicleState
from ecocoast_ros.core.road import Road


class Traffic:
    """A subclass gives `ahead`."""

    end_s = float("inf")

    def __init__(self, valid_s: float) -> None:
        self._valid_s = valid_s

    def enter(self, road: Road) -> Road:
        """The road for the plant to start on."""
        return road

    def ahead(self, state: VehicleState) -> tuple[float, float] | None:
        """The gap and the speed of the leader, if there is one."""
        raise NotImplementedError

    def observe(self, state: VehicleState) -> tuple[VehicleState, LeadVehicle]:
        """To be given each true state, in order. The drive ends with the traffic. A gap of 0 is a collision."""
        seen, stamp = self.ahead(state), (state.step, state.time_s, state.time_s + self._valid_s)
        lead = LeadVehicle(*stamp, True, max(seen[0], 0.0), seen[1]) if seen else LeadVehicle(*stamp)
        return replace(state, finished=True) if state.time_s >= self.end_s - 1e-6 else state, lead

    def close(self) -> None:
        """Called once, however the drive ends."""


class RecordedLeader(Traffic):
    """It keeps to its speeds whatever we do. A collision shoves it along."""

    def __init__(self, time_s: Floats, speed_mps: Floats, valid_s: float) -> None:
        super().__init__(valid_s)
        self._time_s, self._speed_mps = time_s - time_s[0], np.maximum(speed_mps, 0.0)
        self._way_m = np.append(0.0, np.cumsum(np.diff(time_s) * (self._speed_mps[1:] + self._speed_mps[:-1]) / 2))
        self.end_s, self._start_m = float(self._time_s[-1]), 0.0

    def enter(self, road: Road) -> Road:
        speed_mps = float(self._speed_mps[0])
        self._start_m = float(road.distance_m[0]) + USUAL_GAP.at(speed_mps)
        return replace(road, start_speed_mps=speed_mps)

    def ahead(self, state: VehicleState) -> tuple[float, float]:
        row = max(int(self._time_s.searchsorted(state.time_s, "right")) - 1, 0)
        near = slice(row, row + 2)
        speed_mps = float(np.interp(state.time_s, self._time_s[near], self._speed_mps[near]))
        way_m = float(self._way_m[row] + (state.time_s - self._time_s[row]) * (self._speed_mps[row] + speed_mps) / 2)
        self._start_m = max(self._start_m, state.distance_m - way_m)
        gap_m = self._start_m + way_m - state.distance_m
        return gap_m if gap_m > 1e-6 else 0.0, speed_mps
