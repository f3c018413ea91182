within IPVA.Adapters;
model Brake "Takes a torque from a shaft"
  input Units.Torque torque "Torque against the shaft's positive direction";
  Interfaces.RotationalFlange shaft annotation (Placement(transformation(extent={{-110,-10},{-90,10}})));
equation
  shaft.tau = torque;
  annotation (Icon(graphics={Rectangle(extent={{-100,-100},{100,100}}), Text(extent={{-90,30},{90,-30}}, textString="%name")}));
end Brake;
