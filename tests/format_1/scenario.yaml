version: 1
name: Format 1
description: A scenario that every later version must run.
plant:
  model: IPVA.Systems.Pendulum
  libraries: [Screw.mo]
  redeclare: {screw: Screw}
  parameters: {car.Ms: 300 kg}
road: {kind: file, path: road.csv, speed: 36 km/h}
controller: {sample_time: 0.01, horizon: 5, weights: {comfort: 1, energy: 0.1, handling: 1e5}}
observer: {kind: hgo}
simulation: {duration: 0.04, step: 0.001, runs: 2, seed: 1}
cases:
  passive: {controller: {kind: passive, damping: 0.2}}
  random road: {road: {kind: iso8608, class: B, speed: 60 mph, hold: true}, controller: {kind: skyhook}}
  nmpc: {controller: {kind: nmpc, preview: {kind: noisy, snr: 20}, solver: fast, cost: integrated}}
  slmpc: {controller: {kind: slmpc, preview: {kind: lrde}}}
sweep:
  plant.parameters.drive.Rp: {from: 0.1, to: 0.13, count: 2}
