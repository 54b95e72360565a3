# Illustrative: plausible numbers for a small petrol car, not measurements of a real one.
name: compact car (illustrative)
mass_kg: 1280.0
drag_coefficient: 0.3
frontal_area_m2: 2.2
air_density_kg_m3: 1.205
rolling_coefficient: 0.01
gravity_mps2: 9.8
driveline_efficiency: 0.95
wheel_radius_m: 0.31
gear_ratios: [3.6, 1.95, 1.28, 0.97, 0.78, 0.65]
final_drive_ratio: 4.0
engine_inertia_kg_m2: 0.11
engine_drag_nm: 18.0
idle_speed_rpm: 800.0
max_engine_speed_rpm: 5500.0
min_speed_kmh: 50.0
max_speed_kmh: 130.0
max_engine_torque_nm: 110.0
max_brake_torque_nm: 350.0
full_engine_torque_nm: 170.0
full_brake_torque_nm: 3300.0
fuel_density_g_l: 745.0
fuel_coefficients: [0.15, 0.0058, 0.0004, 2.0e-6]
