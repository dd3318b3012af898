"""Plain warnings about a fit."""

from collections.abc import Sequence

import numpy as np

from kermack.arrays import Floats
from kermack.errors import listing
from kermack.fitting import losses
from kermack.fitting.dependence import Dependence
from kermack.fitting.local import Estimate, assess
from kermack.fitting.problem import POLISH_RTOL, Problem
from kermack.fitting.profile import Profiles, standard_errors, threshold
from kermack.models.expression import symbol
from kermack.solvers import negative
from kermack.solvers.extrema import close_grid

LEAST_AUTOCORRELATION = 0.3
FEW_COUNTS = 10  # in all
OVERDISPERSED = 2.0  # deviance per spare observation
RIDGE = 20  # standard errors of a parameter alone: an interval this wide is owed to the others' making up for it


def autocorrelations(problem: Problem, estimate: Estimate) -> Floats:
    """(series,): the lag-one autocorrelation of the residuals, about zero. NaN if they are only rounding."""
    rows = losses.residuals(problem.loss, estimate.predicted, problem.observed, estimate.dispersion)
    exact = losses.rmse(estimate.predicted, problem.observed) <= 100 * losses.RESOLUTION * np.nanmax(
        np.abs(problem.observed)
    )
    series = [column[~np.isnan(seen)] for column, seen in zip(rows.T, problem.observed.T, strict=True)]
    series = [r / np.abs(r).max() if r.any() else r for r in series]
    return np.array([np.nan if exact or not r.any() else r[1:] @ r[:-1] / (r @ r) for r in series])


def _on_bounds(problem: Problem, estimate: Estimate, profiled: Profiles) -> list[str]:
    warnings = []
    for name, value, (low, high) in zip(problem.names, estimate.point, problem.box.T, strict=True):
        interval = profiled.parameters.get(name)
        reached = [bound for bound in (low, high) if interval and bound in (interval.low, interval.high)]
        if len(reached) == 2:
            warnings.append(
                f"The profile of {name} is flat: the data cannot tell any value within its bounds from another."
            )
        elif value in (low, high):
            side = "lower" if value == low else "upper"
            warnings.append(
                f"{name} sits on its {side} bound, {value:g}. The best fit may lie beyond it: widen the bounds."
            )
        elif reached:
            warnings.append(
                f"The profile of {name} is flat up to the bound {reached[0]:g}, which cuts its interval short."
            )
    return warnings


def _cut_short(problem: Problem, estimate: Estimate, profiled: Profiles) -> list[str]:
    """The intervals that end only because another parameter, in making up for them, has run into its bound."""
    warnings, every = [], [*profiled.parameters.items(), *profiled.derived.items()]
    for index, name in enumerate(problem.names):
        interval = profiled.parameters.get(name)
        # A bound that the parameter's own interval does not reach holds nothing back.
        for bound in (b for b in problem.bounds[name] if interval and b in (interval.low, interval.high)):
            ended = [
                other
                for other, own in every
                if other != name and any(end.point[index] == bound != estimate.point[index] for end in own.ends)
            ]
            if ended:
                warnings.append(
                    f"For {listing(ended)}, the interval ends where {name} has reached its bound {bound:g}, so that "
                    "bound helps to set it, and not the data alone."
                )
    return warnings


def _ridge(problem: Problem, estimate: Estimate, profiled: Profiles) -> list[str]:
    """Parameters that can go far together, as far as a bound, though each alone can hardly move."""
    loose = {
        name: index
        for index, (name, own) in enumerate(profiled.parameters.items())
        if own.high - own.low > max(abs(own.low), abs(own.high)) / 2
        and own.high - own.low > RIDGE * standard_errors(problem, estimate, index)[1]
    }
    points = np.array([fit.point[list(loose.values())] for fit in profiled.accepted])
    if len(loose) < 2 or not (points[:, None] == problem.box[:, list(loose.values())]).any():
        return []
    known = _combination(list(loose), points)
    return [
        f"Only a combination of {listing(list(loose)[:-1])} and {list(loose)[-1]} is known{known}: they can move far "
        "together and fit about as well. Go by their intervals, not their estimates; or set one of them."
    ]


def _combination(names: list[str], points: Floats) -> str:
    """Words for the sum, difference, product or ratio of two parameters, if one stays nearly constant."""
    if len(names) != 2:
        return ""
    with np.errstate(all="ignore"):
        (a, b), (log_a, log_b) = points.T, np.log(points.T)
        pairs = {"-": (a, -b), "+": (a, b), "/": (log_a, -log_b), "*": (log_a, log_b)}
        spreads = {sign: np.ptp(x + y) / min(np.ptp(x), np.ptp(y)) for sign, (x, y) in pairs.items()}
    steady = sorted((spread, sign) for sign, spread in spreads.items() if spread < 0.1)
    return f" ({names[0]} {steady[0][1]} {names[1]})" if steady else ""


def _other_optimum(problem: Problem, estimate: Estimate, rivals: Sequence[Estimate]) -> list[str]:
    """A point at which the search ended that fits well enough, with worse fits between it and the estimate."""
    for rival in sorted(rivals, key=lambda fit: fit.cost):
        worst = estimate.cost + threshold(problem) / 2
        if rival.cost < worst and not np.allclose(rival.point, estimate.point, rtol=0.01, atol=0):
            middle = np.where(problem.is_whole, rival.point, (rival.point + estimate.point) / 2)
            if assess(problem, middle).cost > worst:
                values = ", ".join(f"{n} = {v:.4g}" for n, v in zip(problem.names, rival.point, strict=True))
                return [
                    f"Another optimum fits about as well: {values}. The data cannot choose between the two; narrow "
                    "the bounds to the one that makes sense."
                ]
    return []


def _totals_against_counts(problem: Problem, estimate: Estimate) -> list[str]:
    warnings = []
    for observable, fitted, seen in zip(problem.observables, estimate.predicted.T, problem.observed.T, strict=True):
        known = seen[~np.isnan(seen)]
        falls = len(known) >= 10 and 0 <= np.median(known[-len(known) // 5 :]) < np.quantile(known, 0.9) / 2
        if falls and not observable.new and (np.diff(fitted) >= -1e-9 * np.abs(fitted[1:])).all():
            warnings.append(
                f"{observable.text} never falls in the fitted run, but {observable.column} does. If that counts what "
                f"is new in each row, observe new({observable.text})."
            )
    return warnings


def of_the_errors(errors: Dependence, plain: Profiles, robust: Profiles, sampled_as_independent: bool) -> list[str]:
    problem, warnings = errors.problem, []
    with np.errstate(all="ignore"):
        widths = [
            np.divide(robust.parameters[n].high - robust.parameters[n].low, p.high - p.low)
            for n, p in plain.parameters.items()
        ]
    widening = max(filter(np.isfinite, widths), default=0.0)
    counts, rhos = (~np.isnan(problem.observed)).sum(axis=0), autocorrelations(problem, errors.estimate)
    for observable, law, rho, count in zip(problem.observables, errors.found, rhos, counts, strict=True):
        strong = rho > max(LEAST_AUTOCORRELATION, 2.5 / np.sqrt(count))
        if not problem.names or not (strong or (law.laws and law.kind == "accumulated")):
            continue
        cause = f"The residuals of {observable.column} are autocorrelated ({rho:.2f} from one row to the next)"
        cause += ", as those of a running total are" * (law.kind == "accumulated")
        if widening > 1 and law.kind != "independent":
            advice = f"Go by the robust ones, up to {widening:.1f} times as wide."
            warnings.append(f"{cause}, so the plain intervals are too narrow. {advice}")
        elif strong:
            warnings.append(
                f"{cause}, so intervals are too narrow, by a factor of roughly {np.sqrt((1 + rho) / (1 - rho)):.1f}."
            )
    if warnings and sampled_as_independent and errors.kind != "independent":
        able = errors.kind == "accumulated" or problem.loss not in losses.COUNTS
        remedy = f"--errors {errors.kind} allows for them" if able else "--loss log with --errors ar1 allows for them"
        warnings.append(f"The posterior takes the errors to be independent, so it is too narrow too. {remedy}.")
    return warnings


def of_the_refits(problem: Problem) -> list[str]:
    few = problem.loss in losses.COUNTS and np.nansum(problem.observed) < FEW_COUNTS
    return ["So few were counted that the refits spread too little. Go by the profile intervals."] * bool(few)


def diagnose(problem: Problem, estimate: Estimate, profiled: Profiles, rivals: Sequence[Estimate] = ()) -> list[str]:
    warnings = [*problem.warnings, *_totals_against_counts(problem, estimate), *_on_bounds(problem, estimate, profiled)]
    warnings += _ridge(problem, estimate, profiled) or _other_optimum(problem, estimate, rivals)
    warnings += _cut_short(problem, estimate, profiled)
    impossible = losses.impossible(problem.loss, estimate.predicted, problem.observed)
    kind = "count" if problem.loss in losses.COUNTS else "value"
    for row, series in np.argwhere(impossible)[:1]:
        warnings.append(
            f"{impossible.sum()} {kind}(s) cannot happen under the fitted model, so it has no likelihood or AIC: at "
            f"t = {problem.times[row]:g} it predicts {estimate.predicted[row, series]:g} for "
            f"{problem.observables[series].column}, which is {problem.observed[row, series]:g}. Estimate the initial "
            "value, or start the model earlier with --origin."
        )
    if problem.loss == "poisson":
        possible = np.where(impossible, np.nan, problem.observed)
        spread = losses.deviance("poisson", estimate.predicted, possible, estimate.dispersion)
        if (ratio := spread / (problem.count - len(problem.names))) > OVERDISPERSED:
            warnings.append(
                f"The counts vary {ratio:.3g} times as much as Poisson counts, "
                "so the plain intervals are too narrow. Use negbin."
            )
    run = problem.evaluate(estimate.point[None], list(map(symbol, problem.model.states)), close_grid(problem.times))
    found = negative.shortfalls(problem.model, run.max(axis=1), run.min(axis=1), POLISH_RTOL)
    return warnings + [f"At the estimate, {warning}" for warning in negative.warnings_of(found)]
