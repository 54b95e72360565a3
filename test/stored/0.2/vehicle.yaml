# Illustrative: the body of `suv`, with an engine map from a model, not from a test bench.
name: SUV with a generated petrol map
mass_kg: 1870.0
drag_coefficient: 0.373
frontal_area_m2: 2.58
air_density_kg_m3: 1.205
rolling_coefficient: 0.011
gravity_mps2: 9.8
driveline_efficiency: 0.94
wheel_radius_m: 0.364
final_drive_ratio: 4.103
engine_inertia_kg_m2: 0.15
min_speed_kmh: 50.0
max_speed_kmh: 130.0
max_engine_torque_nm: 160.0
max_brake_torque_nm: 500.0
gear_ratios: [4.2, 2.4, 1.55, 1.15, 0.85, 0.672]
idle_speed_rpm: 750.0
max_engine_speed_rpm: 4000.0
full_engine_torque_nm: 250.0
full_brake_torque_nm: 5500.0
fuel_density_g_l: 745.0
fuel_table: fuel.csv
engine_curves: curves.csv
idle_fuel_g_s: 0.12
restart_fuel_g: 0.6
