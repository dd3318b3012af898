"""Mistakes in a study that can be found before any job starts."""

import graphlib

from kermack.errors import KermackError, located, unknown
from kermack.files.text import missing_file
from kermack.study.formulas import (
    PLACEHOLDER,
    REGION_WORDS,
    entries_in,
    formulas_in,
    items_in,
    read_formula,
    without_sums,
)
from kermack.study.project import Project, StudyFile
from kermack.study.published import check_published
from kermack.study.spec.analyses import Regions
from kermack.study.spec.base import Computed, Entry, OnModel
from kermack.study.spec.figures import Curves, FitFigure, Plane
from kermack.study.spec.fits import Fitting
from kermack.study.spec.study import Claim


def needs(entry: Entry) -> list[str]:
    """The entries whose results it reads."""
    read = [name for text in entry.formulas() for name in entries_in(text)]
    return list(
        dict.fromkeys([*entry.uses(), *(n for n in read if not (isinstance(entry, Regions) and n in REGION_WORDS))])
    )


def claim_formulas(claim: Claim) -> list[str]:
    value, text = (claim.cause.value, claim.cause.text) if claim.cause else ("", "")
    return [*filter(None, (claim.value, value)), *formulas_in(f"{claim.note or ''} {claim.impact or ''} {text}")]


def check_study(project: Project, study: StudyFile) -> None:
    computed, place = study.spec.computed(), study.document.place
    seen: dict[tuple[bool, str], str] = {}
    for section, name, entry in study.spec.entries():
        with located(place(section, name)):
            # Some file systems ignore case.
            if (key := (isinstance(entry, Computed), name.lower())) in seen:
                raise KermackError(f"the name is already taken, under {seen[key]}. Rename one of the two.")
            seen[key] = section
            _check_entry(project, entry, computed)
    try:
        graphlib.TopologicalSorter({name: needs(entry) for name, (_, entry) in computed.items()}).prepare()
    except graphlib.CycleError as error:
        raise KermackError(
            f"{place()}: these entries need each other in a circle: {' → '.join(error.args[1])}."
        ) from None
    for name, claim in study.spec.claims.items():
        with located(place("claims", name)):
            for text in claim_formulas(claim):
                _check_formula(text, computed)
            if claim.value and not entries_in(claim.value):
                raise KermackError("the value reads no result, so it checks nothing. Name one, as in fit.rmse.")
            if claim.value:
                check_published("yes" if claim.listing else claim.published, claim.value)
    models = [model for _, _, entry in study.spec.entries() if (model := getattr(entry, "model", None))]
    always, summarised = [*study.spec.figures, *study.spec.tables], [*study.spec.fits, *study.spec.equilibria]
    placed = {item for own in PLACEHOLDER.finditer(study.prose.text) if own["verb"] == "show" for item in items_in(own)}
    items = {
        "ref": [*always, *(name for name in summarised if name in placed)],
        "show": [*always, *summarised, *(f"model {m}" for m in models)],
    }
    for match in PLACEHOLDER.finditer(study.prose.text):
        with located(study.prose.place(match.start())):
            if match["formula"]:
                _check_formula(match["formula"], computed)
            for item in (names := items_in(match)):
                if item not in (known := items[match["verb"]] if len(names) == 1 else list(study.spec.figures)):
                    raise unknown("item" if len(names) == 1 else "figure", item, known)
    with located(place("conclusion")):
        for text in formulas_in(study.spec.conclusion or ""):
            _check_formula(text, computed)


def _check_formula(text: str, computed: dict[str, tuple[str, Computed]]) -> None:
    for name in read_formula(text).names:
        head, dot, _ = name.partition(".")
        if head not in computed:
            raise unknown("entry", head, computed)
        if not dot:
            raise KermackError(f"say which result of {head} is meant, as in {head}.rmse or {head}.I_peak.")


def _check_entry(project: Project, entry: Entry, computed: dict[str, tuple[str, Computed]]) -> None:
    for name in needs(entry):
        if name not in computed:
            raise unknown("entry", name, computed)
    for name, allowed in entry.uses().items():
        section, other = computed[name]
        if section not in allowed and getattr(other, "kind", None) not in allowed:
            raise KermackError(f"{name} is among the {section}; here it must be one of: {', '.join(allowed)}.")
    if isinstance(entry, Computed) and not isinstance(entry, Regions):
        for text in entry.formulas():
            _check_formula(text, computed)
    for path in (*entry.paths(), *project.config.looks_of(entry).files()):
        if not (project.root / path).is_file() and not project.may_be_made(project.root / path):
            raise KermackError(f"{path}: {missing_file(project.root / path)}")
    if model_name := getattr(entry, "model", None):
        model = project.model(model_name, entry)
        if isinstance(entry, OnModel):
            model.check_settable(entry.changed())
            for text in entry.expressions():
                model.expression(text, **({"new": (1, 1)} if isinstance(entry, Fitting) else {}))
        elif isinstance(entry, Plane):
            model.check_settable(entry.set)
    if isinstance(entry, Curves) and entry.kind == "time_series":
        for run in (computed[name][1] for name in entry.of.values()):
            if isinstance(run, OnModel):
                model = project.model(run.model, run)
                known = [
                    *model.starting,
                    *model.outputs,
                    *model.totals,
                    *model.printed.outputs,
                    "t",
                    "R_eff",
                    *(f"{name}_drift" for name in model.outputs),
                ]
                texts = [without_sums(text, model.totals) for text in entry.show.values()]
                for name in (name for text in texts for name in read_formula(text).names):
                    if "." not in name and name not in known:
                        raise unknown("name", name, known)
    if isinstance(entry, FitFigure) and entry.also and len(entry.of) > 1:
        raise KermackError("'also' goes with a single fit.")
