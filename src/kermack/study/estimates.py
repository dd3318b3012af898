"""A fit's estimates as one table, for the summary and for the report."""

from typing import Any, NamedTuple

Span = list[float | None]
_KINDS = {
    "independent": "independent errors of uneven size",
    "ar1": "errors that are correlated from row to row (ar1)",
    "accumulated": "errors that add up in a running total (accumulated)",
}


class Estimates(NamedTuple):
    values: dict[str, float | None]
    bounds: dict[str, Span]
    spans: dict[str, dict[str, Span]]
    """By header. The robust intervals lead, and are left out where they are the plain ones."""
    remark: str


def estimates(values: dict[str, Any]) -> Estimates:
    """Results of an earlier release lack some keys."""

    def lead(key: str) -> dict[str, Any]:
        return {values["lead"]["name"]: values["lead"][key]} if values.get("lead", {}).get(key) is not None else {}

    plain = values.get("derived_intervals", {}) | values["intervals"] | lead("interval")
    robust = values.get("robust_derived_intervals", {}) | values.get("robust_intervals", {}) | lead("robust_interval")
    differ = bool(robust) and robust != plain
    spans = {"95% robust interval": robust, "95% plain interval": plain} if differ else {"95% interval": plain}
    spans["95% of refits"] = values.get("bootstrap", {})
    return Estimates(
        values["parameters"] | lead("estimate") | values["derived"],
        values["bounds"] | lead("bounds"),
        {header: cells for header, cells in spans.items() if cells},
        f"The robust intervals allow for {_KINDS[values['errors']]}. The plain ones do not." if differ else "",
    )


def sampling_words(values: dict[str, Any]) -> str:
    own, state = values["sampling"], "converged" if values["converged"] else "NOT converged"
    return f"Posterior, {state}: {own['chains']} chains of {own['draws']:,} draws, from {own['evaluations']:,} solves"


def convergence_cells(own: dict[str, float | None]) -> list[str]:
    """R-hat and the effective sample size of one quantity."""
    return ["" if own[key] is None else format(own[key], style) for key, style in (("rhat", ".3f"), ("ess", ",.0f"))]
