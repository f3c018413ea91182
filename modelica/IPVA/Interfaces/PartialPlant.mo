within IPVA.Interfaces;
partial model PartialPlant "The signals that every plant has"
  RealInput xr(unit="m", start=0) "Road height"
    annotation (Placement(transformation(extent={{-140,20},{-100,60}})));
  RealInput ce(unit="N.m.s/rad", min=0, start=0.225) "Electrical damping"
    annotation (Placement(transformation(extent={{-140,-80},{-100,-40}})));
  RealOutput acc(unit="m/s2") "Body acceleration"
    annotation (Placement(transformation(extent={{100,50},{120,70}})));
  RealOutput power(unit="W") "Power taken by the generator"
    annotation (Placement(transformation(extent={{100,10},{120,30}})));
  RealOutput tyre_load(unit="N") "Dynamic tyre load, positive in compression"
    annotation (Placement(transformation(extent={{100,-30},{120,-10}})));
  RealOutput travel(unit="m") "Extension of the suspension"
    annotation (Placement(transformation(extent={{100,-70},{120,-50}})));
  annotation (Icon(graphics={
    Rectangle(extent={{-100,-100},{100,100}}, lineColor={0,0,127}, fillColor={255,255,255}, fillPattern=FillPattern.Solid),
    Text(extent={{-90,30},{90,-30}}, textString="%name")}));
end PartialPlant;
