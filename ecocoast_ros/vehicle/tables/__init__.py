"""Readers of an engine's measured tables: the fuel map, and the motoring and full-load curves."""

from ecocoast_ros.vehicle.tables.curves import CurvePoints, read_engine_curves
from ecocoast_ros.vehicle.tables.foreign import refuse_foreign_vehicle
from ecocoast_ros.vehicle.tables.fuel import FuelPoints, read_fuel_table

__all__ = ["CurvePoints", "FuelPoints", "read_engine_curves", "read_fuel_table", "refuse_foreign_vehicle"]
