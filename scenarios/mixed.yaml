name: Trading comfort against energy
description: Both MPCs with comfort weighted 1, over a range of energy weights.
road: {class: C, speed: 60 mph}
simulation: {duration: 30, runs: 8, seed: 2}
cases:
  passive: {}
  slmpc: {controller: {kind: slmpc, weights: {comfort: 1}}}
  nmpc: {controller: {kind: nmpc, weights: {comfort: 1}}}
sweep:
  controller.weights.energy: {from: 0.02, to: 0.32, count: 5, scale: log}
