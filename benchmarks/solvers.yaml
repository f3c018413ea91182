name: The fast solver against IPOPT, in closed loop
description: Compare the `objective` column of summary.csv within each pair. Takes over half an hour of one core.
road: {class: C, speed: 60 mph}
simulation: {duration: 30, runs: 8, seed: 2}
cases:
  passive: {}
  nmpc energy fast: {controller: {kind: nmpc, weights: {energy: 1}}}
  nmpc energy ipopt: {controller: {kind: nmpc, weights: {energy: 1}, solver: ipopt}}
  slmpc energy fast: {controller: {kind: slmpc, weights: {energy: 1}}}
  slmpc energy ipopt: {controller: {kind: slmpc, weights: {energy: 1}, solver: ipopt}}
  nmpc comfort fast: {controller: {kind: nmpc, weights: {comfort: 1}}}
  nmpc comfort ipopt: {controller: {kind: nmpc, weights: {comfort: 1}, solver: ipopt}}
  slmpc comfort fast: {controller: {kind: slmpc, weights: {comfort: 1}}}
  slmpc comfort ipopt: {controller: {kind: slmpc, weights: {comfort: 1}, solver: ipopt}}
