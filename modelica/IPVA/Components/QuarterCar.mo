within IPVA.Components;
model QuarterCar "Quarter car with a linear spring and tyre"
  extends Interfaces.PartialCar;
  parameter Units.Stiffness ks = 55e3 "Suspension stiffness";
  parameter Units.Stiffness kt = 150e3 "Tyre stiffness";
equation
  spring_force = ks*travel;
  spring_energy = ks*travel^2/2;
  tyre_load = kt*(xr - xus);
  tyre_energy = kt*(xr - xus)^2/2;
  loss = 0;
  annotation (Documentation(info="<html>
<p>Travel is unlimited, and the tyre has no damping. The tyre pulls as well as it pushes, so the model
stops being physical where <code>tyre_load</code> falls below <code>-static_load</code>.</p>
</html>"));
end QuarterCar;
