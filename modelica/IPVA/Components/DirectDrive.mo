within IPVA.Components;
model DirectDrive "Rigid shaft from the screw to the rotor"
  extends Interfaces.PartialDrive(
    phi(stateSelect=StateSelect.default), phi_dot(stateSelect=StateSelect.default));
equation
  phi = 0;
  carrier.tau + rotor.tau = 0;
  stored = 0;
  loss = 0;
  annotation (Documentation(info="<html><p>The shaft has no inertia and no loss.</p></html>"));
end DirectDrive;
