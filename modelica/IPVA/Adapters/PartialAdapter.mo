within IPVA.Adapters;
partial model PartialAdapter "One component's share of the energy ledger"
  output Units.Energy energy_stored "Kinetic and potential energy";
  output Units.Energy energy_lost(start=0, fixed=true) "Integral of the mechanical loss";
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100,-100},{100,100}}, lineColor={0,0,127}, fillColor={255,255,255}, fillPattern=FillPattern.Solid),
      Text(extent={{-90,30},{90,-30}}, textString="%name")}),
    Documentation(info="<html>
<p>Motion passes from the car to the generator, and force passes back. Join each input to the output of the same name.
The coupling is rigid, so the importer must solve the force loop: explicit co-simulation diverges on rough roads.</p>
</html>"));
end PartialAdapter;
