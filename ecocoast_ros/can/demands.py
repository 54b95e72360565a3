"""The ECU's command in the terms that a vehicle takes: torques, an acceleration, a gear or a freewheel."""

import math
from typing import NamedTuple

from ecocoast_ros.can.binding import Binding, Quantity, Values
from ecocoast_ros.core.controls import DECLUTCHED, NO_GEAR, Actuation
from ecocoast_ros.core.messages import EcuCommand
from ecocoast_ros.vehicle import Vehicle
from ecocoast_ros.vehicle.physics import slope_force

RELEASED: Values = {
    **dict.fromkeys(("engine_torque", "brake_torque", "acceleration", "brake_acceleration", "gear")),
    **dict.fromkeys(("engaged", "braking", "freewheel"), False),
    "engine_on": True,
}
_LEAST_BRAKE_NM = 1.0


class Demand(NamedTuple):
    values: Values
    expected: Actuation  # what the vehicle should do with them


def strategies_of(binding: Binding) -> list[str]:
    """Those that the map can command, with the one that saves most at the end."""
    sent = binding.commanded
    declutches = "freewheel" in sent or "gear" in sent
    stops = "engine_on" in sent and "engine_torque" in sent
    return ["baseline", "fuel_cut", *["eco_roll"] * declutches, *["start_stop"] * stops]


class Demands:
    def __init__(self, binding: Binding, vehicle: Vehicle, strategy: str) -> None:
        self._sent, self._vehicle, self._strategy = binding.commanded, vehicle, strategy
        self._model, self._powertrain = vehicle.model(strategy), vehicle.powertrain
        self._least_nm = _least_value(self._sent["engine_torque"]) if "engine_torque" in self._sent else -math.inf

    def of(self, command: EcuCommand, speed_mps: float, grade: float, gear_in_use: int) -> Demand:
        """For an engaged command."""
        gear = self._vehicle.gear_asked(command.gear, command.engine_on, self._strategy)
        asked = Actuation(command.engine_on, command.engine_torque_nm, command.brake_torque_nm, gear)
        model = self._model
        force_n = self._powertrain.force_n(model, speed_mps, float(slope_force(model, grade)), asked)
        acceleration = force_n / model.mass_kg
        expected = asked if "acceleration" in self._sent else self._as_sent(asked, speed_mps, gear_in_use)
        braking = expected.brake_torque_nm >= _LEAST_BRAKE_NM
        values = {
            "engaged": True,
            "engine_on": expected.engine_on,
            "engine_torque": self._torque_nm(expected, speed_mps),
            "brake_torque": expected.brake_torque_nm,
            "acceleration": acceleration,
            "brake_acceleration": acceleration if braking else None,  # positive where it only checks a descent
            "braking": braking,
            "freewheel": gear == DECLUTCHED,
            # Where it is the only way to declutch, the gear is neutral.
            "gear": None if gear == DECLUTCHED and "freewheel" in self._sent else gear,
        }
        return Demand(values, expected)

    def holding_torque_nm(self, speed_mps: float, grade: float, gear: int) -> float:
        """As far as the engine reaches. In top gear, unless another is known."""
        powertrain, model = self._powertrain, self._model
        gear = powertrain.top_gear if gear == NO_GEAR else gear
        rolling = Actuation(True, 0.0, 0.0, DECLUTCHED)
        load_n = -powertrain.force_n(model, speed_mps, float(slope_force(model, grade)), rolling)
        least_nm, most_nm = powertrain.torque_range_nm(speed_mps, gear)
        return min(max(load_n / powertrain.newtons_per_nm(gear), least_nm), most_nm)

    def _as_sent(self, asked: Actuation, speed_mps: float, gear_in_use: int) -> Actuation:
        """The same force at the wheels, as far as the map's signals reach."""
        powertrain, sent = self._powertrain, self._sent
        on, engine_nm, brake_nm, gear = asked
        if gear != DECLUTCHED and "gear" not in sent and powertrain.shifts:
            gear = gear_in_use if gear_in_use > 0 else powertrain.top_gear
            least_nm, most_nm = powertrain.torque_range_nm(speed_mps, gear)
            engine_nm *= powertrain.newtons_per_nm(asked.gear) / powertrain.newtons_per_nm(gear)
            engine_nm = min(max(engine_nm, least_nm), most_nm)
        declutches = "freewheel" in sent or "gear" in sent
        if declutches and gear_in_use == DECLUTCHED:
            engine_nm = min(engine_nm, 0.0)  # until the clutch has closed, torque would only race the engine
        if not on and self._strategy == "start_stop" and not declutches:
            gear = DECLUTCHED  # the one flag means a stop, also where the fuel should only be cut
        made = Actuation(on, max(engine_nm, self._least_nm) if on else engine_nm, brake_nm, gear)
        if "brake_torque" in sent:
            wanted_n, made_n = (powertrain.force_n(self._model, speed_mps, 0.0, each) for each in (asked, made))
            return made._replace(brake_torque_nm=brake_nm + max(made_n - wanted_n, 0.0) / self._model.brake_n_per_nm)
        return made if "brake_acceleration" in sent else made._replace(brake_torque_nm=0.0)

    def _torque_nm(self, expected: Actuation, speed_mps: float) -> float | None:
        if expected.gear == DECLUTCHED:
            return None
        if expected.engine_on:
            return expected.engine_torque_nm
        quantity = self._sent.get("engine_torque")
        if quantity is None or quantity.otherwise is not None or "engine_on" in self._sent:
            return None
        return self._powertrain.clutch_nm(speed_mps, expected)  # only the motoring torque can ask for no fuel


def _least_value(quantity: Quantity) -> float:
    if quantity.inputs:
        return -math.inf
    data = bytearray(len(quantity.signal.bits.mask))
    quantity.write(data, -1e4, {})
    least = quantity.value(quantity.signal.bits.read(data), {})
    return -math.inf if least is None else least
