within IPVA.Components;
model BallScrew "Rigid ball screw with viscous loss"
  extends Interfaces.PartialScrew;
  parameter Units.Damping cm = 148.32 "Mechanical damping";
equation
  s = R*shaft.phi;
  R*(f - cm*v) + shaft.tau = 0;
  stored = 0;
  loss = cm*v^2;
  annotation (Documentation(info="<html>
<p>Inertia, backlash and dry friction are neglected. <code>cm</code> stands for the loss in screw and gears together.</p>
</html>"));
end BallScrew;
