within IPVA.Adapters;
model Load "Pulls a car's body and wheel together"
  input Units.Force force "Tension";
  Interfaces.TranslationalFlange body annotation (Placement(transformation(extent={{-110,50},{-90,70}})));
  Interfaces.TranslationalFlange wheel annotation (Placement(transformation(extent={{-110,-70},{-90,-50}})));
equation
  body.f = force;
  wheel.f = -force;
  annotation (Icon(graphics={Rectangle(extent={{-100,-100},{100,100}}), Text(extent={{-90,30},{90,-30}}, textString="%name")}));
end Load;
