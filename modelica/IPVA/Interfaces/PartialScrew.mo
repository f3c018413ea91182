within IPVA.Interfaces;
partial model PartialScrew "Turns suspension travel into rotation"
  extends PartialEnergy;
  parameter Units.Length lead(min=1e-6) = 0.2 "Travel for one turn";
  constant Real pi = 3.141592653589793;
  final parameter Units.Length R = lead/(2*pi) "Travel for one radian";
  TranslationalFlange body "Upper mount"
    annotation (Placement(transformation(extent={{-110,50},{-90,70}})));
  TranslationalFlange wheel "Lower mount"
    annotation (Placement(transformation(extent={{-110,-70},{-90,-50}})));
  RotationalFlange shaft "Screw shaft"
    annotation (Placement(transformation(extent={{90,-10},{110,10}})));
  Units.Position s "Extension";
  Units.Velocity v "Rate of extension";
  Units.Force f "Tension: it pulls body and wheel together";
equation
  s = body.s - wheel.s;
  v = der(s);
  body.f = f;
  wheel.f = -f;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-15,80},{15,-80}}, fillColor={192,192,192}, fillPattern=FillPattern.Solid),
      Line(points={{-15,70},{15,55},{-15,40},{15,25},{-15,10},{15,-5},{-15,-20},{15,-35}}),
      Rectangle(extent={{-40,-45},{40,-75}}, fillColor={95,95,95}, fillPattern=FillPattern.Solid),
      Line(points={{-90,60},{-15,60}}), Line(points={{-90,-60},{-40,-60}}), Line(points={{15,0},{90,0}})}),
    Documentation(info="<html>
<p>A screw adds four equations: two that tie <code>s</code> and <code>f</code> to <code>shaft.phi</code> and
<code>shaft.tau</code>, and those for <code>stored</code> and <code>loss</code>.</p>
</html>"));
end PartialScrew;
