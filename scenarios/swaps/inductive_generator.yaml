name: A generator with inductance
plant:
  redeclare: {generator: IPVA.Components.InductiveGenerator}
road: {class: C, speed: 60 mph}
simulation: {duration: 20, runs: 4}
cases:
  original: {plant: {redeclare: {generator: IPVA.Components.Generator}}}
  passive: {}
  nmpc: {controller: {kind: nmpc}}
