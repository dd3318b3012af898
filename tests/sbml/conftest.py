import pytest

from kermack.models.sbml.library import library

libsbml = library()


def _math(element, text):
    settings = libsbml.L3ParserSettings()
    settings.setParseUnits(False)
    tree = libsbml.parseL3FormulaWithSettings(text, settings)
    assert tree, libsbml.getLastParseL3Error()
    element.setMath(tree)


def _set(element, name=None, **attributes):
    for key, value in ({"Id": name} if name else {}).items() | attributes.items():
        getattr(element, f"set{key}")(value)
    return element


def build(
    species=(),
    parameters=(),
    volumes=(("cell", 1),),
    reactions=(),
    rules=(),
    rates=(),
    initial=(),
    events=(),
    functions=(),
):
    """A level 3 document. A species is a concentration in the first compartment, unless it is given with another."""
    document = libsbml.SBMLDocument(3, 2)
    model, volumes = document.createModel(), dict(volumes)
    for name, text in dict(functions).items():
        _math(_set(model.createFunctionDefinition(), name), text)
    for name, size in volumes.items():
        _set(model.createCompartment(), name, Size=size, Constant=False)
    for name, given in dict(species).items():
        value, home = given if isinstance(given, tuple) else (given, next(iter(volumes)))
        flags = dict.fromkeys(("HasOnlySubstanceUnits", "BoundaryCondition", "Constant"), False)
        _set(model.createSpecies(), name, InitialConcentration=value, Compartment=home, **flags)
    for name, value in dict(parameters).items():
        _set(model.createParameter(), name, Constant=False, **{} if value is None else {"Value": value})
    for index, (takes, gives, rate) in enumerate(reactions, 1):
        reaction = _set(model.createReaction(), f"J{index}", Reversible=False)
        for side, create in ((takes, reaction.createReactant), (gives, reaction.createProduct)):
            for name in side.split():
                _set(create(), Species=name, Stoichiometry=1, Constant=True)
        _math(reaction.createKineticLaw(), rate)
    for formulas, create in ((rules, model.createAssignmentRule), (rates, model.createRateRule)):
        for name, text in dict(formulas).items():
            _math(_set(create(), Variable=name), text)
    for name, text in dict(initial).items():
        _math(_set(model.createInitialAssignment(), Symbol=name), text)
    for trigger, changes, *flags in events:
        event = _set(model.createEvent(), UseValuesFromTriggerTime="late" not in flags)
        _math(
            _set(event.createTrigger(), InitialValue="at start" not in flags, Persistent="lapses" not in flags), trigger
        )
        for name, text in changes.items():
            _math(_set(event.createEventAssignment(), Variable=name), text)
        for flag in (flag for flag in flags if isinstance(flag, tuple)):
            _math(getattr(event, f"create{flag[0]}")(), flag[1])
    return libsbml.writeSBMLToString(document)


@pytest.fixture
def sbml(tmp_path):
    """Writes a file, with any (old, new) edits to its text."""

    def write(*edits, **parts):
        text = build(**parts)
        for old, new in edits:
            assert old in text
            text = text.replace(old, new, 1)
        (tmp_path / "model.xml").write_text(text)
        return tmp_path / "model.xml"

    return write
