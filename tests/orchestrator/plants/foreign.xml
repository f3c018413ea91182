<?xml version="1.0"?>
<fmiModelDescription fmiVersion="2.0" modelName="foreign" guid="1" numberOfEventIndicators="1">
  <ModelExchange modelIdentifier="foreign" canBeInstantiatedOnlyOncePerProcess="true">{sources}</ModelExchange>
  <CoSimulation modelIdentifier="foreign">{sources}</CoSimulation>
  <UnitDefinitions><Unit name="mm"/><Unit name="kg"/></UnitDefinitions>
  <ModelVariables>
    <ScalarVariable name="x" valueReference="0" causality="output"><Real unit="{unit}"/></ScalarVariable>
    <ScalarVariable name="der(x)" valueReference="1"><Real derivative="1"/></ScalarVariable>
    <ScalarVariable name="u" valueReference="2" causality="input"><Real start="0" unit="mm"/></ScalarVariable>
    <ScalarVariable name="c" valueReference="3" causality="input"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="gain" valueReference="4" causality="parameter" variability="fixed"><Real start="2"/></ScalarVariable>
    <ScalarVariable name="resets" valueReference="5" causality="output" variability="discrete"><Real/></ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs><Unknown index="1"/><Unknown index="6"/></Outputs>
    <Derivatives><Unknown index="2"/></Derivatives>
  </ModelStructure>
</fmiModelDescription>
