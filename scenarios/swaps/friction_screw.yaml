name: A ball screw with dry friction
plant:
  redeclare: {screw: IPVA.Components.FrictionBallScrew}
road: {class: C, speed: 60 mph}
simulation: {duration: 20, runs: 4}
cases:
  original: {plant: {redeclare: {screw: IPVA.Components.BallScrew}}}
  passive: {}
  nmpc: {controller: {kind: nmpc}}
