# The signal map for config/ecocoast.dbc. docs/signal-maps.md has the format.
state:
  speed: MOTION.SPEED
  odometer: TRIP.ODOMETER
  fuel_used: TRIP.FUEL_USED
  engine_torque: TORQUES.ENGINE_TORQUE
  brake_torque: TORQUES.BRAKE_TORQUE
  engine_on: MOTION.ENGINE_ON
  brake_pedal: MOTION.BRAKE_PEDAL
  accelerator_pedal: MOTION.ACCELERATOR_PEDAL
  engage_button: MOTION.ENGAGE_BUTTON
  engaged: MOTION.ENGAGED
  finished: MOTION.FINISHED
  fault: MOTION.FAULT

command:
  engaged: COMMAND.ENGAGED
  engine_on: COMMAND.ENGINE_ON
  engine_torque: COMMAND.ENGINE_TORQUE
  brake_torque: COMMAND.BRAKE_TORQUE

protection:
  TRIP: {counter: COUNTER, crc: CRC}
  TORQUES: {counter: COUNTER, crc: CRC}
  MOTION: {counter: COUNTER, crc: CRC}
  COMMAND: {counter: COUNTER, crc: CRC}
