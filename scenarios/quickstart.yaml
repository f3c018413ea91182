name: Harvesting on an average road
description: The pendulum absorber under NMPC, against itself with fixed damping and the linear damper.
road: {kind: iso8608, class: C, speed: 60 mph}
controller:
  kind: nmpc
  horizon: 15
  weights: {energy: 1}
  preview: {kind: perfect}
simulation: {duration: 30, runs: 8, seed: 1}
cases:
  passive: {controller: {kind: passive}}
  linear: {plant: {model: IPVA.Systems.Linear}, controller: {kind: passive}}
  nmpc: {}
