name: One FMU for each part
description: The four component FMUs, with the force loop solved, against the assembled plant.
road: {class: B, speed: 60 mph}
simulation: {duration: 10, runs: 4}
cases:
  assembled: {}
  components: {plant: {coupling: components}}
  components nmpc: {plant: {coupling: components}, controller: {kind: nmpc}}
