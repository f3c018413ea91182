name: Sizing the pendulum
description: The paper's design variables over their bounds, ranked by delivered power and comfort.
road: {class: C, speed: 60 mph}
simulation: {duration: 100, runs: 4}
cases:
  linear: {plant: {model: IPVA.Systems.Linear}}
  pendulum: {}
sweep:
  design.eta: {from: 0.5, to: 0.9, count: 3}
  design.mu_r: {from: 0.05, to: 0.2, count: 4}
  design.xi_e: [0.01, 0.03, 0.06, 0.12]
pareto: [power_delivered_W, acc_rms_mps2]
