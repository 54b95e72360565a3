# Illustrative: the body of `truck`, with an engine map from a model, not from a test bench.
name: 40 t truck with a generated diesel map
mass_kg: 40000.0
drag_coefficient: 0.56
frontal_area_m2: 10.0
air_density_kg_m3: 1.205
rolling_coefficient: 0.0055
gravity_mps2: 9.8
driveline_efficiency: 0.96
wheel_radius_m: 0.492
gear_ratios: [14.9, 11.6, 9.0, 7.0, 5.6, 4.4, 3.4, 2.65, 2.05, 1.6, 1.28, 1.0]
final_drive_ratio: 2.64
engine_inertia_kg_m2: 3.8
idle_speed_rpm: 600.0
max_engine_speed_rpm: 1800.0
min_speed_kmh: 55.0
max_speed_kmh: 90.0
max_engine_torque_nm: 2150.0
max_brake_torque_nm: 9000.0
full_engine_torque_nm: 2150.0
full_brake_torque_nm: 100000.0
fuel_density_g_l: 835.0
fuel_table: ../engines/generated_diesel.csv
engine_curves: ../engines/generated_diesel_curves.csv
idle_fuel_g_s: 0.4
restart_fuel_g: 2.0
