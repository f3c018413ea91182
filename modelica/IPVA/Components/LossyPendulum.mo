within IPVA.Components;
model LossyPendulum "Planetary pendulum with bearing loss at its pivot"
  extends PlanetaryPendulum(pivot_friction=cp*phi_dot + Tc*tanh(phi_dot/w0));
  parameter Units.RotationalDamping cp = 0.005 "Viscous friction of the bearing";
  parameter Units.Torque Tc(min=0) = 0.05 "Sliding friction of the bearing";
  parameter Units.AngularVelocity w0(min=1e-9) = 0.2 "Speed at which friction has reached 76% of Tc";
  annotation (Documentation(info="<html>
<p>The friction does not depend on the centrifugal load. The added parameters are examples, not measurements.</p>
</html>"));
end LossyPendulum;
