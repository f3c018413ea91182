within IPVA.Interfaces;
connector RotationalFlange "End of a shaft"
  Units.Angle phi "Angle of the shaft";
  flow Units.Torque tau "Torque on the component";
  annotation (
    Icon(graphics={Ellipse(extent={{-100,-100},{100,100}}, fillColor={95,95,95}, fillPattern=FillPattern.Solid)}),
    Diagram(graphics={Ellipse(extent={{-40,-40},{40,40}}, fillColor={95,95,95}, fillPattern=FillPattern.Solid)}));
end RotationalFlange;
