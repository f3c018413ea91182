name: Control for road holding
description: The cost is the tyre's deflection.
road: {class: C, speed: 60 mph}
controller: {kind: nmpc, horizon: 15, weights: {handling: 1e6}}
simulation: {duration: 30, runs: 16, seed: 2}
cases:
  passive: {controller: {kind: passive}}
  groundhook: {controller: {kind: groundhook}}
  slmpc: {controller: {kind: slmpc, horizon: 15, weights: {handling: 1e6}}}
  nmpc: {}
  nmpc 60: {controller: {horizon: 60}}
