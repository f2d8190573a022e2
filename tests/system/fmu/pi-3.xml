<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="3.0" modelName="pi" instantiationToken="{pi}">
  <CoSimulation modelIdentifier="pi" canBeInstantiatedOnlyOncePerProcess="true" fixedInternalStepSize="0.01"/>
  <ModelVariables>
    <Float64 name="time" valueReference="99" causality="independent"/>
    <Float64 name="u" valueReference="8" causality="input" start="0 0"><Dimension start="2"/></Float64>
    <Float64 name="y" valueReference="2" causality="output"/>
    <Float32 name="damping" valueReference="3" causality="parameter" variability="fixed" start="0"/>
    <Float64 name="stiffness" valueReference="4" causality="parameter" variability="fixed" start="0"/>
    <Boolean name="enabled" valueReference="5" causality="parameter" variability="fixed" start="true"/>
    <Int32 name="fails_at" valueReference="6" causality="parameter" variability="fixed" start="-1"/>
  </ModelVariables>
  <ModelStructure>
    <Output valueReference="2"/>
    <InitialUnknown valueReference="2"/>
  </ModelStructure>
</fmiModelDescription>
