"""Distributions of parameters, written as in ``uniform(0.2, 0.4)``."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from kermack.arrays import Floats
from kermack.errors import KermackError, located
from kermack.models.evaluate import evaluate
from kermack.models.parser import Vocabulary, parse

# Name to the meaning of its arguments, and the scipy.stats distribution that they give.
_FAMILIES: dict[str, tuple[str, Callable[..., Any]]] = {
    "uniform": ("low, high", lambda stats, low, high: stats.uniform(low, high - low)),
    "loguniform": ("low, high", lambda stats, low, high: stats.loguniform(low, high)),
    "normal": ("mean, sd", lambda stats, mean, sd: stats.norm(mean, sd)),
    "lognormal": ("median, sd of the logarithm", lambda stats, median, sd: stats.lognorm(sd, scale=median)),
    "gamma": ("shape, scale", lambda stats, shape, scale: stats.gamma(shape, scale=scale)),
    "beta": ("a, b", lambda stats, a, b: stats.beta(a, b)),
    "exponential": ("rate", lambda stats, rate: stats.expon(scale=1 / rate)),
    "halfnormal": ("sd", lambda stats, sd: stats.halfnorm(scale=sd)),
    "halfcauchy": ("scale", lambda stats, scale: stats.halfcauchy(scale=scale)),
    "triangular": ("low, mode, high", lambda stats, a, c, b: stats.triang((c - a) / (b - a), a, b - a)),
}


def read_distributions(texts: Mapping[str, str], values: Mapping[str, Floats]) -> dict[str, Any]:
    """A frozen scipy.stats distribution for each name. Arguments may be formulas of the parameters' ``values``."""
    if not texts:
        return {}
    from scipy import stats

    arities = {name: (len(meaning.split(",")),) * 2 for name, (meaning, _) in _FAMILIES.items()}
    result = {}
    for name, text in texts.items():
        with located(f"the distribution of {name}"), np.errstate(all="ignore"):
            node = parse(text, Vocabulary(values, functions=arities))
            if node.op != "call" or node.name not in _FAMILIES:
                known = "; ".join(f"{family}({meaning})" for family, (meaning, _) in _FAMILIES.items())
                raise KermackError(f"{text!r} is not a distribution. Write one of: {known}.")
            meaning, make = _FAMILIES[node.name]
            result[name] = make(stats, *(np.float64(evaluate(arg, values)) for arg in node.args))
            if not np.isfinite(result[name].ppf(0.5)):
                raise KermackError(f"{text!r} has impossible arguments. They are: {meaning}.")
    return result
