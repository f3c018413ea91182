within IPVA.Interfaces;
partial model PartialCar "Body and wheel on a road, without the force laws between them"
  extends PartialEnergy;
  parameter Units.Mass Ms(min=1e-6) = 250 "Sprung mass";
  parameter Units.Mass Mus(min=1e-6) = 35 "Unsprung mass";
  constant Units.Acceleration g = 9.80665 "Standard gravity";
  RealInput xr(unit="m") "Road height"
    annotation (Placement(transformation(extent={{-140,-100},{-100,-60}})));
  TranslationalFlange body "Upper mount of the absorber"
    annotation (Placement(transformation(extent={{90,50},{110,70}})));
  TranslationalFlange wheel "Lower mount of the absorber"
    annotation (Placement(transformation(extent={{90,-70},{110,-50}})));
  Units.Position xs "Body height";
  Units.Velocity xs_dot "Body speed";
  Units.Acceleration acc "Body acceleration";
  Units.Position xus(start=0, fixed=true, stateSelect=StateSelect.prefer) "Wheel height";
  Units.Velocity xus_dot(start=0, fixed=true, stateSelect=StateSelect.prefer) "Wheel speed";
  Units.Position travel "Extension of the suspension";
  Units.Force static_load "Tyre load at rest";
  Units.Energy road_work "Work done by the road on the tyre";
  Units.Force spring_force "Force that pulls body and wheel together, besides the absorber's";
  Units.Energy spring_energy "Energy stored in the spring and in any added part";
  Units.Force tyre_load "Dynamic tyre load, positive in compression";
  Units.Energy tyre_energy "Potential energy of tyre_load";
  Units.Force body_force = 0 "Further upward force on the body alone";
  Units.Force wheel_force = 0 "Further upward force on the wheel alone";
protected
  Units.Energy wheel_work(start=0, fixed=true) "Work done by the tyre on the wheel";
equation
  xs = body.s;
  xus = wheel.s;
  xs_dot = der(xs);
  xus_dot = der(xus);
  acc = der(xs_dot);
  travel = xs - xus;
  static_load = (Ms + Mus)*g;

  Ms*acc = body.f - spring_force + body_force;
  Mus*der(xus_dot) = wheel.f + spring_force + tyre_load + wheel_force;

  stored = Ms*xs_dot^2/2 + Mus*xus_dot^2/2 + spring_energy + tyre_energy;
  // The tyre is elastic, so its work is known without the derivative of the input xr.
  der(wheel_work) = tyre_load*xus_dot;
  road_work = wheel_work + tyre_energy;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-70,85},{70,35}}, fillColor={192,192,192}, fillPattern=FillPattern.Solid),
      Line(points={{0,35},{0,25},{-20,18},{20,6},{-20,-6},{20,-18},{0,-25},{0,-35}}),
      Ellipse(extent={{-25,-35},{25,-85}}, fillColor={95,95,95}, fillPattern=FillPattern.Solid),
      Line(points={{-90,-90},{-40,-82},{0,-86},{40,-92},{90,-84}})}),
    Documentation(info="<html>
<p>A car adds five equations: for <code>spring_force</code>, <code>spring_energy</code>, <code>tyre_load</code>,
<code>tyre_energy</code> and <code>loss</code>.</p>
</html>"));
end PartialCar;
