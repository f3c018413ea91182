name: "Paper, section IV-A: maximising energy"
# In the paper's convention. For the refined controllers on an unheld road, add
#   --set controller.cost=integrated --set road.hold=false
road: {roughness: 6.4e-6, speed: 60 mph, hold: true}
controller: {cost: sampled, horizon: 15, weights: {energy: 1}}
simulation: {duration: 30, runs: 32, seed: 3}
cases:
  passive: {controller: {kind: passive}}
  NMPC perfect: {controller: {kind: nmpc}}
  NMPC SNR 20: {controller: {kind: nmpc, preview: {kind: noisy, snr: 20}}}
  NMPC SNR 15: {controller: {kind: nmpc, preview: {kind: noisy, snr: 15}}}
  NMPC SNR 10: {controller: {kind: nmpc, preview: {kind: noisy, snr: 10}}}
  NMPC LRDE: {controller: {kind: nmpc, preview: {kind: lrde}}}
  SL-MPC perfect: {controller: {kind: slmpc}}
  SL-MPC SNR 20: {controller: {kind: slmpc, preview: {kind: noisy, snr: 20}}}
  SL-MPC SNR 15: {controller: {kind: slmpc, preview: {kind: noisy, snr: 15}}}
  SL-MPC SNR 10: {controller: {kind: slmpc, preview: {kind: noisy, snr: 10}}}
  SL-MPC LRDE: {controller: {kind: slmpc, preview: {kind: lrde}}}
