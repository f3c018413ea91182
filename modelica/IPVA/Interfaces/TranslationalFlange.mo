within IPVA.Interfaces;
connector TranslationalFlange "Point that moves vertically"
  Units.Position s "Height above static equilibrium";
  flow Units.Force f "Upward force on the component";
  annotation (
    Icon(graphics={Rectangle(extent={{-100,-100},{100,100}}, lineColor={0,127,0}, fillColor={0,127,0}, fillPattern=FillPattern.Solid)}),
    Diagram(graphics={Rectangle(extent={{-40,-40},{40,40}}, lineColor={0,127,0}, fillColor={0,127,0}, fillPattern=FillPattern.Solid)}));
end TranslationalFlange;
