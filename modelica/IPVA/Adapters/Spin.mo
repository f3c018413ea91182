within IPVA.Adapters;
model Spin "Turns a shaft"
  input Real motion[3] "Angle and its two derivatives";
  Interfaces.RotationalFlange shaft annotation (Placement(transformation(extent={{90,-10},{110,10}})));
equation
  shaft.phi = Motion.position(motion, time);
  annotation (Icon(graphics={Rectangle(extent={{-100,-100},{100,100}}), Text(extent={{-90,30},{90,-30}}, textString="%name")}));
end Spin;
