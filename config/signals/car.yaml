# An invented car that takes an acceleration: --signals car. Copy it for your own. docs/signal-maps.md has the format.
dbc: car.dbc

state:
  speed: {signal: WHEELS.FRONT_LEFT, plus: [WHEELS.FRONT_RIGHT, WHEELS.REAR_LEFT, WHEELS.REAR_RIGHT], scale: 0.25}
  engine_speed: ENGINE.ENGINE_SPEED
  fuel_used: ENGINE.FUEL_USED
  brake_pedal: DRIVER.BRAKE
  accelerator_pedal: {signal: DRIVER.ACCELERATOR, above: 1}
  engage_button: DRIVER.SET_BUTTON
  engaged: DRIVER.FOLLOWING

command:
  engaged: REQUEST.ACTIVE
  acceleration: {signal: REQUEST.ACCELERATION, valid: [-3.5, 2]}
  freewheel: REQUEST.FREEWHEEL

messages:
  REQUEST: {period_s: 0.02}

protection:
  ENGINE: {counter: COUNTER, crc: CRC}
  DRIVER: {counter: COUNTER, crc: CRC}
  REQUEST: {counter: COUNTER, crc: CRC}
