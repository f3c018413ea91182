within IPVA.Adapters;
model Screw "A screw that takes a stroke and a torque, and gives a rotation and a force"
  extends PartialAdapter;
  Stroke stroke(motion={travel, travel_dot, travel_ddot}) annotation (Placement(transformation(extent={{-50,-10},{-30,10}})));
  replaceable Components.BallScrew screw constrainedby Interfaces.PartialScrew
    annotation (choicesAllMatching=true, Placement(transformation(extent={{-10,-10},{10,10}})));
  Brake brake(torque=carrier_torque) annotation (Placement(transformation(extent={{30,-10},{50,10}})));
  input Units.Position travel(start=0) "Extension of the suspension";
  input Units.Velocity travel_dot(start=0) "Rate of extension";
  input Units.Acceleration travel_ddot(start=0) "Acceleration of extension";
  input Units.Torque carrier_torque(start=0) "Torque that the drive takes";
  output Units.Force force = screw.f "Tension in the absorber";
  output Units.Angle theta = screw.shaft.phi "Screw angle";
  output Units.AngularVelocity theta_dot = der(screw.shaft.phi) "Screw speed";
  output Units.AngularAcceleration theta_ddot = der(theta_dot) "Screw acceleration";
equation
  connect(stroke.body, screw.body) annotation (Line(points={{-30,6},{-10,6}}, color={0,127,0}));
  connect(stroke.wheel, screw.wheel) annotation (Line(points={{-30,-6},{-10,-6}}, color={0,127,0}));
  connect(screw.shaft, brake.shaft) annotation (Line(points={{10,0},{30,0}}));
  energy_stored = screw.stored;
  der(energy_lost) = screw.loss;
end Screw;
