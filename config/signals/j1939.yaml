# A truck that speaks SAE J1939: --signals j1939. docs/signal-maps.md has the format.
dbc: j1939.dbc
j1939: {source: 0}  # the engine

state:
  speed: CCVS.SPEED
  brake_pedal: CCVS.BRAKE
  accelerator_pedal: EEC2.ACCELERATOR
  clutch_pedal: CCVS.CLUTCH
  factory_cruise: CCVS.CRUISE_ACTIVE
  engage_button: CCVS.SET_SWITCH
  engaged: {signal: EEC1.CONTROLLER, one_of: [address]}
  engine_speed: EEC1.ENGINE_SPEED
  # Listening need not wait 5 s for the reference torque. Control does wait, for it and for the friction.
  engine_torque: {signal: EEC1.ACTUAL_TORQUE, minus: EEC3.FRICTION_TORQUE, percent_of: EC1.REFERENCE_TORQUE, optional: true}
  set_speed: {signal: CCVS.SET_SPEED, optional: true}
  gear: {signal: ETC2.CURRENT_GEAR, optional: true}
  fuel_rate: {signal: LFE.FUEL_RATE, optional: true}
  odometer: {signal: VDHR.DISTANCE, optional: true}
  latitude: {signal: VP.LATITUDE, valid: [-90, 90], optional: true}
  longitude: {signal: VP.LONGITUDE, valid: [-180, 180], optional: true}
  lead_speed: {signal: ACC1.LEAD_SPEED, optional: true}
  lead_gap: {signal: ACC1.LEAD_GAP, optional: true}

command:
  engaged: {signal: TSC1.MODE, one_of: [2]}
  # 0 % is no fuel. Declutched, the engine's governor then holds the idle speed.
  engine_torque: {signal: TSC1.TORQUE, minus: EEC3.FRICTION_TORQUE, percent_of: EC1.REFERENCE_TORQUE, valid: [0, 100], otherwise: 0}
  braking: {signal: XBR.MODE, one_of: [2]}
  brake_acceleration: {signal: XBR.ACCELERATION, valid: [-10, 10]}
  freewheel: TC1.DISENGAGE_DRIVELINE
  gear: {signal: TC1.REQUESTED_GEAR, otherwise: 130}  # 0xFF, no request

messages:
  CCVS: {period_s: 0.1}
  EEC1: {period_s: 0.02}
  EEC2: {period_s: 0.05}
  EEC3: {period_s: 0.25}
  EC1: {period_s: 5}
  LFE: {period_s: 0.1}
  ETC2: {period_s: 0.1, source: [0x03, 0x00]}  # the gearbox
  VDHR: {period_s: 1, source: [0x00, 0xEE, 0x17]}  # else the tachograph, or the instrument cluster
  VP: {period_s: 5, source: [0x1C, 0x4A, 0x4B, 0xEE, 0x17, 0x00]}  # navigation, or telematics
  ACC1: {period_s: 0.1, source: any}  # so only in shadow mode
  TSC1: {period_s: 0.01, silent_when_released: true}
  XBR: {period_s: 0.02, silent_when_released: true, optional: true}
  TC1: {period_s: 0.05, silent_when_released: true, optional: true}

constants:
  TSC1.PRIORITY: 3  # the lowest, so that every other control unit wins
  XBR.PRIORITY: 3
  XBR.RETARDER_MODE: 2

protection:
  TSC1: {counter: COUNTER, counter_range: [0, 7], crc: CHECKSUM, algorithm: j1939_tsc1}
  XBR: {counter: COUNTER, crc: CHECKSUM, algorithm: j1939_xbr}
