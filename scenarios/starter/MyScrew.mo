model MyScrew "Ball screw whose grease drags with the square of the speed"
  extends IPVA.Interfaces.PartialScrew;
  parameter IPVA.Units.Damping cm = 100 "Viscous damping";
  parameter Real drag(unit="N.s2/m2", min=0) = 50 "Quadratic drag";
  IPVA.Units.Force friction "All that resists the motion";
equation
  friction = cm*v + drag*v*abs(v);

  // The interface gives s, v and f, the stroke, its rate and the tension; and R = lead/(2*pi).
  s = R*shaft.phi;
  R*(f - friction) + shaft.tau = 0;

  // Every run checks these two against the work of the road.
  stored = 0;
  loss = friction*v;
end MyScrew;
