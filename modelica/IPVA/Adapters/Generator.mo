within IPVA.Adapters;
model Generator "A generator that takes a rotation and a damping, and gives a torque"
  extends PartialAdapter;
  Spin spin(motion={rotor_angle, rotor_speed, rotor_acceleration}) annotation (Placement(transformation(extent={{-50,-10},{-30,10}})));
  replaceable Components.Generator generator constrainedby Interfaces.PartialGenerator
    annotation (choicesAllMatching=true, Placement(transformation(extent={{-10,-10},{10,10}})));
  input Units.Angle rotor_angle(start=0) "Rotor angle";
  input Units.AngularVelocity rotor_speed(start=0) "Rotor speed";
  input Units.AngularAcceleration rotor_acceleration(start=0) "Rotor acceleration";
  input Units.RotationalDamping ce(start=0.225) "Electrical damping";
  output Units.Torque rotor_torque = generator.shaft.tau "Torque that the generator takes";
  output Units.Power power = generator.power "Power taken by the generator";
  output Units.Power power_delivered = generator.power_delivered "Power that reaches the store";
  output Units.Energy energy_harvested(start=0, fixed=true) "Integral of power";
  output Units.Energy energy_delivered(start=0, fixed=true) "Integral of power_delivered";
equation
  connect(spin.shaft, generator.shaft) annotation (Line(points={{-30,0},{-10,0}}));
  generator.ce = ce;
  energy_stored = generator.stored;
  der(energy_lost) = generator.loss;
  der(energy_harvested) = power;
  der(energy_delivered) = power_delivered;
end Generator;
