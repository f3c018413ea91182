version: 1
name: Format 1
description: A scenario that every later version must run.
plant:
  model: IPVA.Systems.Pendulum
  libraries:
  - inputs/bb0618dab07d
  redeclare:
    screw: Screw
  parameters:
    car.Ms: 300 kg
    drive.Rp: 0.1
  compiler: builtin
  coupling: assembled
observer:
  kind: hgo
  noise:
    angle: 0.0
    position: 0.0
simulation:
  duration: 0.04
  step: 0.001
  runs: 2
  seed: 1
cases:
  passive:
    road:
      speed: 10.0
      hold: false
      kind: file
      path: inputs/96e38947c4b2/road.csv
      detrend: true
      contact_patch: 0.0
    controller:
      sample_time: 0.01
      kind: passive
      damping: 0.2
  random road:
    road:
      speed: 26.8224
      hold: true
      class: B
      kind: iso8608
    controller:
      sample_time: 0.01
      min_damping: 0.0
      max_damping: 0.225
      state: exact
      kind: skyhook
  nmpc:
    road:
      speed: 10.0
      hold: false
      kind: file
      path: inputs/96e38947c4b2/road.csv
      detrend: true
      contact_patch: 0.0
    controller:
      sample_time: 0.01
      min_damping: 0.0
      max_damping: 0.225
      state: exact
      horizon: 5
      kind: nmpc
      weights:
        comfort: 1.0
        energy: 0.1
        handling: 100000.0
      preview:
        kind: noisy
        snr: 20.0
      solver: fast
      cost: integrated
  slmpc:
    road:
      speed: 10.0
      hold: false
      kind: file
      path: inputs/96e38947c4b2/road.csv
      detrend: true
      contact_patch: 0.0
    controller:
      sample_time: 0.01
      min_damping: 0.0
      max_damping: 0.225
      state: exact
      horizon: 5
      kind: slmpc
      weights:
        comfort: 1.0
        energy: 0.1
        handling: 100000.0
      preview:
        kind: lrde
      solver: fast
      cost: integrated
sweep:
  plant.parameters.drive.Rp:
    from: 0.1
    to: 0.13
    count: 2
pareto:
- power_W
- acc_rms_mps2
