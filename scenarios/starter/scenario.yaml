# yaml-language-server: $schema=scenario.schema.json
name: My own screw and my own controller
plant:
  libraries: [MyScrew.mo]
  redeclare: {screw: MyScrew}
  parameters: {screw.drag: 60}
road: {class: C, speed: 60 mph}
simulation: {duration: 20, runs: 4}
cases:
  passive:
    controller: {kind: passive}
  nmpc:
    controller: {kind: nmpc, weights: {energy: 1}}
  my controller:
    controller:
      kind: python
      class: my_controller.py:CoastIntoTheTurn
      horizon: 4
      preview: {kind: perfect}
      options: {threshold: 0.2}
