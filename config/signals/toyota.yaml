# An example for the Toyota powertrain DBC of commaai/opendbc (toyota_new_mc_pt), which you bring yourself.
# It has no command section, so it can only listen. docs/signal-maps.md has the format.
dbc: toyota_new_mc_pt.dbc

state:
  # The odometer counts whole kilometres once a second, so position comes from this speed.
  speed: {signal: SPEED.SPEED, unit: km/h}
  # With no fuel signal, these two feed the vehicle file's fuel model.
  engine_speed: {signal: ENGINE_RPM.RPM, unit: rpm}
  engine_torque: {signal: GAS_PEDAL.ETQREAL, unit: Nm}
  engine_on: ENGINE_RPM.ENGINE_RUNNING
  brake_pedal: BRAKE_MODULE.BRAKE_PRESSED
  accelerator_pedal: {signal: PCM_CRUISE.GAS_RELEASED, one_of: [0]}

protection:
  SPEED: {crc: CHECKSUM, algorithm: toyota}
  GAS_PEDAL: {crc: CHECKSUM, algorithm: toyota}
  PCM_CRUISE: {crc: CHECKSUM, algorithm: toyota}
