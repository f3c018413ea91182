within IPVA.Components;
model NonlinearQuarterCar "Quarter car with a progressive spring, bump stops and a tyre that can lift off"
  extends Interfaces.PartialCar;
  parameter Units.Stiffness ks = 55e3 "Suspension stiffness at rest";
  parameter Real k3(unit="N/m3", min=0) = 2e6 "Cubic stiffness of the spring";
  parameter Units.Length clearance = 0.06 "Free travel to either bump stop";
  parameter Units.Stiffness kb = 1e6 "Stiffness of a bump stop";
  parameter Units.Stiffness kt(min=1e-6) = 150e3 "Tyre stiffness";
  Units.Position overtravel "Travel beyond a bump stop";
  Units.Position gap "Height of the tyre above the road";
equation
  overtravel = max(travel - clearance, 0) + min(travel + clearance, 0);
  spring_force = ks*travel + k3*travel^3 + kb*overtravel;
  spring_energy = ks*travel^2/2 + k3*travel^4/4 + kb*overtravel^2/2;

  gap = max(xus - xr - static_load/kt, 0);
  tyre_load = kt*(xr - xus + gap);
  tyre_energy = tyre_load^2/(2*kt) + static_load*gap;
  loss = 0;
  annotation (Documentation(info="<html>
<p>The stops are elastic and symmetric. In the air the dynamic load is <code>-static_load</code>, the
car's weight, and its work is counted in <code>tyre_energy</code>. The added parameters are examples, not measurements.</p>
</html>"));
end NonlinearQuarterCar;
