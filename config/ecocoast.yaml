# The defaults of every node and command. docs/nodes.md describes each parameter, also those that are unset here.
/**:
  ros__parameters:
    vehicle: suv
    controller: mimpc
    strategy: start_stop
    beta: 0.16
    step_m: 5.0
    horizon_m: 200.0
    min_off_steps: 4
    band_kmh: 5.0
    solver: fast
    time_limit_s: 10.0
    plant: paper
    realtime: false
    auto_engage: true
    live: false
    pi:
      proportional_per_s: 0.7
      integral_per_s2: 0.0001
      off_above_kmh: 75.0
    eco:
      min_on_s: 3.0
      min_off_s: 3.0
      restart_price_idle_s: 3.0
      torque_rate_per_s: 3.0
    gate:
      period_s: 0.02
      state_valid_s: 0.2
      command_valid_s: 0.2
      plan_valid_s: 0.4
      preview_valid_s: 0.5
      torque_rate_per_s: 5.0
      min_acceleration_mps2: -3.5
      max_acceleration_mps2: 2.0
      overspeed_kmh: 1.0
      confirm_s: 1.0
      warning_s: 3.0
      brake_hold_s: 3.0
    position:
      max_doubt_m: 25.0
      corridor_m: 25.0
      baud: 9600
    receiver:
      period_s: 1.0
      delay_s: 0.1
      noise_m: 1.5
      wild_share: 0.02
      outage_every_s: 200.0
      outage_s: 50.0
      wheel_error: 0.012
    sumo:
      lanes: 2
      flow_per_h: 900.0
      truck_share: 0.15
      seed: 0
    dynamic:
      state_period_s: 0.05
      dead_time_s: 0.1
      lag_s: 0.1
      restart_s: 0.3
      speed_noise_mps: 0.02
      seed: 0
      mass_error: 0.0
      drag_error: 0.0
      headwind_mps: 0.0
      grade_error: 0.0
