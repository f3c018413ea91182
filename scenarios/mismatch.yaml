name: A controller that has the car's mass wrong
description: The car carries 60 kg more than the controller's model, which sees only three sensors.
plant:
  parameters: {car.Ms: 310 kg}
road: {class: C, speed: 60 mph}
controller: {kind: nmpc, weights: {comfort: 1}}
cases:
  passive: {controller: {kind: passive}}
  right model: {}
  wrong mass: {controller: {parameters: {car.Ms: 250 kg}}}
  wrong mass, observer: {controller: {parameters: {car.Ms: 250 kg}, state: estimated}}
