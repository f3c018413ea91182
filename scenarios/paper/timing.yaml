name: "Paper, section IV-C: time for a solve"
road: {roughness: 6.4e-6, speed: 60 mph, hold: true}
controller: {cost: sampled, weights: {comfort: 1, energy: 0.05}}
simulation: {duration: 2.5, runs: 4, seed: 3}
cases:
  NMPC, IPOPT: {controller: {kind: nmpc, solver: ipopt}}
  SL-MPC, IPOPT: {controller: {kind: slmpc, solver: ipopt}}
  NMPC, fast: {controller: {kind: nmpc}}
  SL-MPC, fast: {controller: {kind: slmpc}}
