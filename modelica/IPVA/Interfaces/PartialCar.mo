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
  Units.Energy deduced_tyre_heat "The part of the car's loss so far that its suspension does not explain";
protected
  Units.Energy loss_less_suspension_work(start=0, fixed=true, nominal=1e6);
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
  // The road's work is known from where it goes, without the derivative of the input xr.
  der(wheel_work) = tyre_load*xus_dot;
  der(loss_less_suspension_work) = loss - spring_force*(xs_dot - xus_dot) + body_force*xs_dot + wheel_force*xus_dot;
  deduced_tyre_heat = max(loss_less_suspension_work + spring_energy, 0);
  road_work = wheel_work + tyre_energy + deduced_tyre_heat;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-70,85},{70,35}}, fillColor={192,192,192}, fillPattern=FillPattern.Solid),
      Line(points={{0,35},{0,25},{-20,18},{20,6},{-20,-6},{20,-18},{0,-25},{0,-35}}),
      Ellipse(extent={{-25,-35},{25,-85}}, fillColor={95,95,95}, fillPattern=FillPattern.Solid),
      Line(points={{-90,-90},{-40,-82},{0,-86},{40,-92},{90,-84}})}),
    Documentation(info="<html>
<p>A car adds five equations: for <code>spring_force</code>, <code>spring_energy</code>, <code>tyre_load</code>,
<code>tyre_energy</code> and <code>loss</code>. The loss includes that of a damped tyre.</p>
</html>"));
end PartialCar;
