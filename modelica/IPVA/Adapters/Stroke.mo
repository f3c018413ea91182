within IPVA.Adapters;
model Stroke "Moves a screw's upper mount against a fixed lower one"
  input Real motion[3] "Extension and its two derivatives";
  Interfaces.TranslationalFlange body annotation (Placement(transformation(extent={{90,50},{110,70}})));
  Interfaces.TranslationalFlange wheel annotation (Placement(transformation(extent={{90,-70},{110,-50}})));
equation
  body.s = Motion.position(motion, time);
  wheel.s = 0;
  annotation (Icon(graphics={Rectangle(extent={{-100,-100},{100,100}}), Text(extent={{-90,30},{90,-30}}, textString="%name")}));
end Stroke;
