within IPVA.Interfaces;
partial model PartialEnergy "Component that accounts for its energy"
  Units.Energy stored "Kinetic and potential energy";
  Units.Power loss "Power turned into heat";
  annotation (Icon(graphics={
    Rectangle(extent={{-100,-100},{100,100}}, lineColor={160,160,160}, fillColor={255,255,255}, fillPattern=FillPattern.Solid),
    Text(extent={{-150,150},{150,110}}, textString="%name", textColor={0,0,255})}));
end PartialEnergy;
