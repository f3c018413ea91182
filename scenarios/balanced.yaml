name: More power, more comfort and better road holding at once
description: NMPC with all three weights and 0.6 s of preview.
road: {class: C, speed: 60 mph}
controller:
  kind: nmpc
  horizon: 60
  weights: {comfort: 1, energy: 0.165, handling: 3.5e5}
simulation: {duration: 30, runs: 16, seed: 2}
cases:
  passive: {controller: {kind: passive}}
  nmpc: {}
