"/**":
  "ros__parameters":
    "route": "hill"
    "from_m": 400.0
    "to_m": 600.0
    "controller": "heuristic"
    "strategy": "start_stop"
    "beta": 0.16
    "step_m": 5.0
    "horizon_m": 200.0
    "min_off_steps": 4
    "band_kmh": 5.0
    "solver": "fast"
    "time_limit_s": 10.0
    "sequence": "sequence.json"
    "plant": "paper"
    "realtime": false
    "auto_engage": true
    "vehicle":
      "name": "SUV of the paper"
      "mass_kg": 1870.0
      "drag_coefficient": 0.373
      "frontal_area_m2": 2.58
      "air_density_kg_m3": 1.205
      "rolling_coefficient": 0.011
      "gravity_mps2": 9.8
      "driveline_efficiency": 0.94
      "wheel_radius_m": 0.364
      "gear_ratios":
      - 4.2
      - 2.4
      - 1.55
      - 1.15
      - 0.85
      - 0.672
      "final_drive_ratio": 4.103
      "engine_inertia_kg_m2": 0.15
      "engine_drag_nm": 30.0
      "idle_speed_rpm": 750.0
      "max_engine_speed_rpm": 5000.0
      "min_speed_kmh": 50.0
      "max_speed_kmh": 90.0
      "max_engine_torque_nm": 120.0
      "max_brake_torque_nm": 500.0
      "full_engine_torque_nm": 250.0
      "full_brake_torque_nm": 5500.0
      "fuel_density_g_l": 745.0
      "fuel_coefficients":
      - 0.2159
      - 0.005676
      - 0.0004349
      - 8.899e-07
    "pi":
      "proportional_per_s": 0.7
      "integral_per_s2": 0.0001
      "off_above_kmh": 75.0
    "eco":
      "min_on_s": 3.0
      "min_off_s": 3.0
      "restart_price_idle_s": 3.0
      "torque_rate_per_s": 3.0
    "gate":
      "period_s": 0.02
      "state_valid_s": 0.2
      "command_valid_s": 0.2
      "plan_valid_s": 0.4
      "preview_valid_s": 0.5
      "torque_rate_per_s": 5.0
      "min_acceleration_mps2": -3.5
      "max_acceleration_mps2": 2.0
      "overspeed_kmh": 1.0
    "dynamic":
      "state_period_s": 0.05
      "dead_time_s": 0.1
      "lag_s": 0.1
      "restart_s": 0.3
      "speed_noise_mps": 0.02
      "seed": 0
      "mass_error": 0.0
      "drag_error": 0.0
      "headwind_mps": 0.0
      "grade_error": 0.0
