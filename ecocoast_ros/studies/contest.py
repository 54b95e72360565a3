"""Eco against its rivals, on the same road and at equal time."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from ecocoast_ros.core.controls import Actuation
from ecocoast_ros.core.road import Road
from ecocoast_ros.settings import Settings
from ecocoast_ros.studies.lab import Lab
from ecocoast_ros.studies.rivals import Outcome, ceiling, driven
from ecocoast_ros.vehicle.physics import holding_torque

Case = TypeVar("Case", bound=Hashable)
BASE = "rolling"  # the rival against which every saving is counted
RIVALS = ("cruise", BASE, "pulse", "rules", "eco", "ceiling")
_PULSE_SHARES = (0.6, 0.75, 0.9, 1.0)  # of the torque limit, tried beside the most efficient torque
_LEAST_FOR_A_SHARE = 0.25  # of the fuel for the same distance on a level road


@dataclass(frozen=True)
class Contest:
    settings: Settings
    outcomes: Mapping[str, Outcome]
    pulse_nm: float | None  # the blind rival's best torque; None is the most efficient one

    def fuel_g(self, rival: str) -> float:
        """What it would use in the time of the base. A second is worth to all what it is to the optimum."""
        return _at_equal_time(self.outcomes[rival], self.outcomes)

    def saved_g(self, rival: str, against: str = BASE) -> float:
        return self.fuel_g(against) - self.fuel_g(rival)

    def saved_percent(self, rival: str, against: str = BASE) -> float | None:
        """None where the rival uses so little, as down a hill, that a share of it would mislead."""
        return 100 * self.saved_g(rival, against) / self.fuel_g(against) if self.has_shares else None

    @property
    def has_shares(self) -> bool:
        vehicle, account = self.settings.vehicle, self.outcomes[BASE].account
        speed, powertrain = account.distance_m / account.time_s, vehicle.powertrain
        level = Actuation(True, holding_torque(vehicle.model("baseline"), speed), 0.0, powertrain.top_gear)
        return self.fuel_g(BASE) > _LEAST_FOR_A_SHARE * powertrain.fuel_rate_g_s(speed, level) * account.time_s

    @property
    def best_blind(self) -> str:
        """The better of the two rules without a preview."""
        return min((BASE, "pulse"), key=self.fuel_g)


def _at_equal_time(outcome: Outcome, outcomes: Mapping[str, Outcome]) -> float:
    late_s = outcome.account.time_s - outcomes[BASE].account.time_s
    return outcome.account.fuel_g + outcomes["ceiling"].price_gps * late_s


def compare(
    lab: Lab,
    title: str,
    stretches: tuple[Road, ...],
    cases: Mapping[Case, Settings],
    rivals: Sequence[str] = RIVALS,
    *,
    tries_torques: bool = True,
) -> dict[Case, Contest]:
    """The base and the ceiling always take part."""
    bases = lab.run(f"{title}: {BASE}", {case: _job(stretches, each, BASE) for case, each in cases.items()})
    jobs: dict[tuple[Case, str, float | None], Callable[[], Outcome]] = {}
    for case, settings in cases.items():
        for rival in (each for each in rivals[::-1] if each not in (BASE, "pulse", "ceiling")):
            jobs[case, rival, None] = _job(stretches, settings, rival)
        jobs[case, "ceiling", None] = partial(ceiling, stretches, settings, bases[case].account.time_s)
        torques = _pulse_torques(settings) if tries_torques else [settings.pulse.torque_nm]
        for torque in torques if "pulse" in rivals else []:
            jobs[case, "pulse", torque] = _job(stretches, settings.changed({"pulse.torque_nm": torque}), "pulse")
    results, contests = lab.run(title, jobs), {}
    for case, settings in cases.items():
        outcomes = {BASE: bases[case]} | {rival: result for (of, rival, _), result in results.items() if of == case}
        pulses = {torque: result for (of, rival, torque), result in results.items() if (of, rival) == (case, "pulse")}
        best = min(pulses, key=lambda torque: _at_equal_time(pulses[torque], outcomes), default=None)
        outcomes |= {"pulse": pulses[best]} if pulses else {}
        contests[case] = Contest(settings, {rival: outcomes[rival] for rival in RIVALS if rival in outcomes}, best)
    return contests


def _pulse_torques(settings: Settings) -> list[float | None]:
    if settings.pulse.torque_nm:
        return [settings.pulse.torque_nm]
    return [None, *(np.array(_PULSE_SHARES) * settings.vehicle.max_engine_torque_nm).tolist()]


def _job(stretches: tuple[Road, ...], settings: Settings, controller: str) -> Callable[[], Outcome]:
    """Both cruise controls have fuel cut-off, whatever their rivals have."""
    # What a controller ignores is left out, so that the lab runs it only once.
    changes: dict[str, object] = {"controller": controller}
    if controller != "pulse":
        changes["pulse.torque_nm"] = None
    if controller in ("cruise", BASE) and settings.strategy != "baseline":
        changes |= {"strategy": "fuel_cut", "vehicle.restart_fuel_g": None}
    return partial(driven, stretches, settings.changed(changes))
