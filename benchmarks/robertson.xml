<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4">
  <model id="robertson">
    <listOfCompartments><compartment id="cell" size="1"/></listOfCompartments>
    <listOfSpecies>
      <species id="y1" compartment="cell" initialAmount="1" hasOnlySubstanceUnits="true"/>
      <species id="y2" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true"/>
      <species id="y3" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true"/>
    </listOfSpecies>
    <listOfParameters><parameter id="k" value="0.04"/></listOfParameters>
    <listOfReactions>
      <reaction id="slow" reversible="false">
        <listOfReactants><speciesReference species="y1"/></listOfReactants>
        <listOfProducts><speciesReference species="y2"/></listOfProducts>
        <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply><times/><ci>k</ci><ci>y1</ci></apply>
        </math></kineticLaw>
      </reaction>
      <reaction id="back" reversible="false">
        <listOfReactants><speciesReference species="y2"/></listOfReactants>
        <listOfProducts><speciesReference species="y1"/></listOfProducts>
        <listOfModifiers><modifierSpeciesReference species="y3"/></listOfModifiers>
        <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply><times/><cn>10000</cn><ci>y2</ci><ci>y3</ci></apply>
        </math></kineticLaw>
      </reaction>
      <reaction id="fast" reversible="false">
        <listOfReactants><speciesReference species="y2"/></listOfReactants>
        <listOfProducts><speciesReference species="y3"/></listOfProducts>
        <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply><times/><cn>30000000</cn><ci>y2</ci><ci>y2</ci></apply>
        </math></kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
