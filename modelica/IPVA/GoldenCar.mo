within IPVA;
model GoldenCar "The reference quarter car that defines the International Roughness Index"
  input Units.Position xr(start=0) "Road height";
  Units.Position xs(start=0, fixed=true) "Body height";
  Units.Velocity xs_dot(start=0, fixed=true) "Body speed";
  Units.Position xus(start=0, fixed=true) "Wheel height";
  Units.Velocity xus_dot(start=0, fixed=true) "Wheel speed";
  constant Real ks(unit="1/s2") = 63.3 "Suspension stiffness over sprung mass";
  constant Real kt(unit="1/s2") = 653 "Tyre stiffness over sprung mass";
  constant Real c(unit="1/s") = 6 "Damping over sprung mass";
  constant Real mu = 0.15 "Unsprung over sprung mass";
equation
  xs_dot = der(xs);
  xus_dot = der(xus);
  der(xs_dot) = -ks*(xs - xus) - c*(xs_dot - xus_dot);
  der(xs_dot) + mu*der(xus_dot) = kt*(xr - xus);
  annotation (Documentation(info="<html>
<p>The index is this car's accumulated suspension travel at 80 km/h, divided by the distance driven.</p>
</html>"));
end GoldenCar;
