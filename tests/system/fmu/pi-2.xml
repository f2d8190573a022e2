<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="pi" guid="{pi}" variableNamingConvention="structured">
  <CoSimulation modelIdentifier="pi" canBeInstantiatedOnlyOncePerProcess="true"/>
  <UnitDefinitions><Unit name="rad"/><Unit name="deg"/></UnitDefinitions>
  <ModelVariables>
    <ScalarVariable name="u[1]" valueReference="0" causality="input"><Real start="0" unit="rad"/></ScalarVariable>
    <ScalarVariable name="u[2]" valueReference="1" causality="input"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="y" valueReference="2" causality="output"><Real/></ScalarVariable>
    <ScalarVariable name="damping" valueReference="3" causality="parameter" variability="fixed"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="stiffness" valueReference="4" causality="parameter" variability="fixed"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="enabled" valueReference="5" causality="parameter" variability="fixed"><Boolean start="true"/></ScalarVariable>
    <ScalarVariable name="fails_at" valueReference="6" causality="parameter" variability="fixed"><Integer start="-1"/></ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs><Unknown index="3"/></Outputs>
    <InitialUnknowns><Unknown index="3"/></InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
