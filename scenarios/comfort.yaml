name: Control for comfort
description: The paper's plain formulation is short-sighted at this horizon; a terminal cost mends it.
road: {class: C, speed: 60 mph}
controller: {kind: nmpc, horizon: 15, weights: {comfort: 1}}
simulation: {duration: 30, runs: 16, seed: 2}
cases:
  passive: {controller: {kind: passive}}
  skyhook: {controller: {kind: skyhook}}
  plain nmpc: {controller: {formulation: paper}}
  slmpc: {controller: {kind: slmpc, horizon: 15, weights: {comfort: 1}}}
  nmpc: {}
  nmpc 60: {controller: {horizon: 60}}
