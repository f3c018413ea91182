name: "Paper, section IV-C: the mixed objective"
# In the paper's convention. For the refined controllers on an unheld road, add
#   --set controller.cost=integrated --set road.hold=false
road: {roughness: 6.4e-6, speed: 60 mph, hold: true}
controller: {cost: sampled, horizon: 15, weights: {comfort: 1}}
simulation: {duration: 30, runs: 32, seed: 3}
cases:
  passive: {controller: {kind: passive}}
  NMPC perfect: {controller: {kind: nmpc}}
  SL-MPC perfect: {controller: {kind: slmpc}}
sweep:
  controller.weights.energy: [0.01, 0.025, 0.05, 0.075, 0.1]
