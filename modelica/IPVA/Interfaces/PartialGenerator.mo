within IPVA.Interfaces;
partial model PartialGenerator "Rotor that is braked electrically"
  extends PartialEnergy;
  parameter Units.Inertia Jr = 1.21e-4 "Inertia of the rotor";
  RealInput ce(unit="N.m.s/rad") "Electrical damping"
    annotation (Placement(transformation(extent={{-20,-20},{20,20}}, rotation=90, origin={0,-120})));
  RotationalFlange shaft "Rotor shaft"
    annotation (Placement(transformation(extent={{-110,-10},{-90,10}})));
  Units.AngularVelocity speed "Rotor speed";
  Units.Power power "Power taken from the shaft by the electrical torque";
  Units.Torque torque "Electrical torque, which brakes the rotor";
  Units.Torque bearing_friction = 0 "Mechanical torque that brakes the rotor";
  Units.Power power_delivered "Part of that power which reaches the store";
equation
  speed = der(shaft.phi);
  Jr*der(speed) = shaft.tau - torque - bearing_friction;
  power = torque*speed;
  stored = Jr*speed^2/2;
  annotation (
    Icon(graphics={
      Line(points={{-90,0},{-60,0}}, thickness=1),
      Ellipse(extent={{-60,60},{60,-60}}, fillColor={170,213,255}, fillPattern=FillPattern.Solid),
      Text(extent={{-40,40},{40,-40}}, textString="G")}),
    Documentation(info="<html>
<p>A generator adds three equations: for <code>torque</code>, <code>power_delivered</code> and <code>loss</code>.
The ledger ends at the air gap: <code>loss</code> is that of <code>bearing_friction</code>, which a modifier sets, and heat in the windings is the
difference between <code>power</code> and <code>power_delivered</code>.</p>
</html>"));
end PartialGenerator;
