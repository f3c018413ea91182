name: A pendulum with bearing loss
plant:
  redeclare: {drive: IPVA.Components.LossyPendulum}
road: {class: C, speed: 60 mph}
simulation: {duration: 20, runs: 4}
cases:
  original: {plant: {redeclare: {drive: IPVA.Components.PlanetaryPendulum}}}
  passive: {}
  nmpc: {controller: {kind: nmpc}}
