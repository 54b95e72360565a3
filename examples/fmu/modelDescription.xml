<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="car" guid="ecocoast-example-car"
                     description="The paper's SUV, 7 % heavier and with a lag">
  <CoSimulation modelIdentifier="car" canHandleVariableCommunicationStepSize="true"
                canNotUseMemoryManagementFunctions="true"/>
  <ModelVariables>
    <ScalarVariable name="engine_on" valueReference="0" causality="input" variability="discrete"><Boolean start="true"/></ScalarVariable>
    <ScalarVariable name="engine_torque_nm" valueReference="1" causality="input"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="brake_torque_nm" valueReference="2" causality="input"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="grade" valueReference="3" causality="input"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="gear" valueReference="4" causality="input" variability="discrete"><Integer start="6"/></ScalarVariable>
    <ScalarVariable name="speed_mps" valueReference="5" causality="output"><Real/></ScalarVariable>
    <ScalarVariable name="fuel_rate_g_s" valueReference="6" causality="output"><Real/></ScalarVariable>
    <ScalarVariable name="start_speed_mps" valueReference="7" causality="parameter" variability="fixed"><Real start="20"/></ScalarVariable>
    <ScalarVariable name="mass_kg" valueReference="8" causality="parameter" variability="fixed"><Real start="2000.9"/></ScalarVariable>
    <ScalarVariable name="lag_s" valueReference="9" causality="parameter" variability="fixed"><Real start="0.3"/></ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs><Unknown index="6"/><Unknown index="7"/></Outputs>
    <InitialUnknowns><Unknown index="6"/><Unknown index="7"/></InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
