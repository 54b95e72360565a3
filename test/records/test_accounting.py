from dataclasses import replace

import pytest
from ecu_rig import vehicle_named

from ecocoast_ros.records.accounting import TableWatch, account_of, end_speed_fuel_g
from ecocoast_ros.records.trace import Row, columns

SUV = vehicle_named("suv")
PETROL = vehicle_named("suv_petrol")


def row(distance_m, **fields):
    return Row._make([0] * len(Row._fields))._replace(distance_m=distance_m, **fields)


def test_ending_too_slow_costs_the_fuel_of_the_missing_energy_and_ending_too_fast_returns_it():
    owed_g = SUV.powertrain.grams_per_joule(19.0) * 1870 * (20**2 - 18**2) / 2
    assert 4 < owed_g < 8
    assert (end_speed_fuel_g(SUV, 18, 20), end_speed_fuel_g(SUV, 20, 18)) == pytest.approx((owed_g, -owed_g))


@pytest.mark.parametrize("ends_stopped", [False, True])
def test_the_account_of_a_drive(ends_stopped):
    vehicle = replace(PETROL, idle_fuel_g_s=0.25, restart_fuel_g=1.5, accessory_power_w=None)
    rows = [
        row(100, time_s=0, speed_mps=20, engine_on=1, engine_torque_nm=80, gear=5),
        row(120, time_s=1, speed_mps=22, brake_torque_nm=300),  # stopped
        row(150, time_s=3, speed_mps=21, gear=4),  # the fuel is cut
        row(160, time_s=4, speed_mps=18, engine_on=1, engine_torque_nm=-5, gear=5),
        row(200, time_s=6, speed_mps=17, engine_on=int(not ends_stopped)),
        row(250, time_s=9, speed_mps=16, reference_speed_mps=19, fuel_g=7, brake_torque_nm=999),
    ]
    account, powertrain = account_of(columns(rows), vehicle), vehicle.powertrain
    unloaded_g = sum(
        vehicle.fuel_rate_g_s(vehicle.engine_rpm(speed, 5), 0) * span for speed, span in ((20, 1), (18, 2))
    )
    dragged_j = -vehicle.motoring_nm(vehicle.engine_rpm(21, 4)) * powertrain.newtons_per_nm(4) * 10
    braked_j = 300 / vehicle.wheel_radius_m * 30 + 5 * powertrain.newtons_per_nm(5) * 40
    assert account._asdict() == pytest.approx(
        {
            "fuel_g": 7 + 1.5 * ends_stopped + end_speed_fuel_g(vehicle, 16, 19),
            "time_s": 9,
            "distance_m": 150,
            "restarts": 1,
            "idle_g": unloaded_g + 1.5 + (1.5 if ends_stopped else 3 * 0.25),
            "braking_g": (dragged_j + braked_j) * powertrain.grams_per_joule(19.0),
        }
    )


def warnings_for(*steps):
    """For steps of (length, engine on, gear, speed, torque)."""
    watch, place_m = TableWatch(), 100.0
    for length_m, on, gear, speed_mps, torque_nm in (*steps, (0, 0, 0, 0, 0)):
        watch.add(row(place_m, engine_on=on, gear=gear, speed_mps=speed_mps, engine_torque_nm=torque_nm))
        place_m += length_m
    return watch.warnings(PETROL)


def test_only_a_fuelled_engine_in_gear_can_leave_its_table():
    assert warnings_for((5, 1, 5, 20, 60), (5, 0, 5, 20, 900), (5, 1, 0, 20, 900), (5, 1, -1, 20, 900)) == []


def test_the_warning_has_the_length_outside_the_table_and_the_commonest_point():
    warnings = warnings_for((700, 1, 1, 10, 900.4), (50, 1, 5, 20, 60), (800, 1, 5, 20, 950), (200, 1, 1, 10, 900))
    assert warnings == [
        f"For 1,700 m the engine ran outside its fuel table, most of all near {PETROL.engine_rpm(10, 1):,.0f} rpm"
        " and 900 Nm. The fuel there is extrapolated."
    ]


def test_a_slipping_clutch_and_an_unknown_gear_count_as_idle_speed_and_top_gear():
    assert f"near {PETROL.idle_speed_rpm:,.0f} rpm" in warnings_for((5, 1, 99, 1, 900))[0]
