within IPVA;
package UsersGuide "Signs and the energy ledger"
  annotation (
    DocumentationClass=true,
    Documentation(info="<html>
<h4>Signs</h4>
<p>Heights are measured upwards from static equilibrium, so gravity appears only in the static tyre load.
A force or torque at a flange acts on the component that owns the flange, in the direction in which the
flange's position or angle grows. These are the signs of the Modelica Standard Library, and the flanges
have its variable names, so its one-dimensional mechanical components connect to them.</p>
<p>Travel is positive when the suspension extends. Tyre load is positive when the tyre is compressed
further than at rest.</p>
<h4>Energy</h4>
<p>Each component gives <code>stored</code>, its kinetic and potential energy, and <code>loss</code>, the power
that it turns into heat. A system adds them up, and its ledger must close:</p>
<blockquote><pre>road_work = energy_harvested + energy_lost + change in energy_stored</pre></blockquote>
</html>"));
end UsersGuide;
