name: A progressive spring, bump stops and a tyre that lifts off
plant:
  redeclare: {car: IPVA.Components.NonlinearQuarterCar}
road: {class: D, speed: 60 mph}
simulation: {duration: 20, runs: 4}
cases:
  original: {plant: {redeclare: {car: IPVA.Components.QuarterCar}}}
  passive: {}
  nmpc: {controller: {kind: nmpc}}
