"""Random models with strata, stages or reactions, each as a dict and as an oracle that shares no code with kermack."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.integrate import solve_ivp

TIMES = np.array([0.0, 3, 9, 14, 25])
EVENT_AT = 10


@dataclass
class Case:
    model: dict
    columns: dict
    """Each column's values at TIMES."""
    r0: float | None = None


def solved(rates, start, event=lambda y: y):
    """(times, *start.shape)"""

    def run(y, first, times):
        def flat(t, y):
            return rates(y.reshape(start.shape)).ravel()

        done = solve_ivp(flat, (first, times[-1]), y.ravel(), "DOP853", times, rtol=1e-11, atol=1e-12)
        return done.y.T.reshape(-1, *start.shape)

    before = run(start, 0, [*TIMES[TIMES < EVENT_AT], EVENT_AT])
    return np.concatenate([before[:-1], run(event(before[-1]), EVENT_AT, TIMES[TIMES > EVENT_AT])])


def stratified(seed):
    """SIR by age and place. Each name lists its strata in an order of its own; deaths are counted by place alone."""
    random = np.random.default_rng(seed)
    ages, places = (int(n) for n in random.integers(2, 4, 2))
    strata = {"age": [5 * i for i in range(ages)], "place": ["north", "south", "isle"][:places]}
    orders = {name: ["age", "place"][:: random.choice([1, -1])] for name in ("S", "I", "R", "people")}
    people, cases = random.uniform(500, 2000, (ages, places)), random.uniform(0, 9, (ages, places))
    contacts, travel = random.random((ages, ages)), random.random((places, places))
    gamma, beta, ageing, shot = (
        random.uniform(0.1, 0.4, ages),
        random.uniform(0.1, 0.4, places),
        0.03,
        random.random(ages),
    )

    def by(name, values):
        return {
            "by": orders[name],
            "value": values if isinstance(values, str) or orders[name][0] == "age" else values.T,
        }

    force = random.choice(
        ["contacts @ (travel @ (I / people))", "travel @ (contacts @ share)", "(contacts * travel) @ share"]
    )
    model = {
        "strata": strata,
        "states": {
            "S": by("S", "people - I"),
            "I": by("I", cases),
            "R": by("R", "0"),
            "D": {"by": "place", "value": 0},
        },
        "parameters": {
            "people": by("people", people),
            "contacts": {"by": ["age", "age"], "value": contacts},
            "travel": {"by": ["place", "place"], "value": travel},
            "gamma": {"by": "age", "value": gamma},
            "shot": {"by": "age", "value": shot},
            "beta": {"by": "place", "value": dict(zip(strata["place"][::-1], beta[::-1], strict=True))},
            "share": "I / people",
        },
        "flows": [
            {"from": "S", "to": "I", "rate": f"beta * S * ({force})"},
            {"from": "I", "to": "R", "rate": "gamma * I"},
            {"from": "I", "to": "D", "rate": "0.02 * I"},
            *({"from": name, "to": name, "along": "age", "rate": f"{ageing} * {name}"} for name in "IR"),
        ],
        "infected": "I",
        "outputs": {"ill": "sum(I)", "local": "sum(I, age) / sum(people, age)"},
        "events": [{"at": EVENT_AT, "set": {"S": "(1 - shot) * S", "R": "R + shot * S"}}],
    }

    def aged(x):
        change = np.zeros_like(x)
        change[:-1] -= ageing * x[:-1]
        change[1:] += ageing * x[:-1]
        return change

    def infections(s, i):
        return beta * s * np.einsum("ab,pq,bq->ap", contacts, travel, i / people)

    def rates(y):
        s, i, r, _ = y
        new, well = infections(s, i), gamma[:, None] * i
        return np.array([-new, new - well - 0.02 * i + aged(i), well + aged(r), 0.02 * i])

    def event(y):
        return y + np.array([-1, 0, 1, 0])[:, None, None] * shot[:, None] * y[0]

    path, columns = solved(rates, np.array([people - cases, cases, 0 * cases, 0 * cases]), event), {}
    for (k, name), (a, age), (p, place) in product(enumerate("SIR"), *map(enumerate, strata.values())):
        labels = {"age": age, "place": place}
        columns["_".join([name, *(str(labels[s]) for s in orders[name])])] = path[:, k, a, p]
    for p, place in enumerate(strata["place"]):
        columns[f"D_{place}"] = path[:, 3, :, p].sum(axis=1)
        columns[f"local_{place}"] = path[:, 1, :, p].sum(axis=1) / people[:, p].sum()
    columns["ill"] = path[:, 1].sum(axis=(1, 2))
    units = np.eye(ages * places).reshape(-1, ages, places)
    f = np.array([infections(people - cases, unit).ravel() for unit in units]).T
    v = np.array([((gamma[:, None] + 0.02) * unit - aged(unit)).ravel() for unit in units]).T
    return Case(model, columns, np.abs(np.linalg.eigvals(f @ np.linalg.inv(v))).max())


def staged(seed):
    """SEIRS with deaths from E and I, a wait in each of E, I and R, and an event that isolates and imports."""
    random = np.random.default_rng(seed)
    m, n, k = (int(count) for count in random.integers(1, 5, 3))
    beta, sigma, gamma, omega, mu, mild = random.uniform([0.5, 0.2, 0.1, 0.02, 0.01, 0.1], [2, 0.6, 0.4, 0.1, 0.1, 0.9])
    model = {
        "states": {"S": 990, "E": 6, "I": 4, "R": 0},
        "parameters": {"N": "S + E + I + R", "beta": beta, "sigma": sigma, "period": 1 / gamma, "m": m, "half": n / 2},
        "flows": [
            {"from": "S", "to": "E", "rate": "beta * S * I / N"},
            {"from": "E", "to": "I", "rate": f"{1 - mild} * sigma * E", "stages": "m"},
            {"from": "E", "to": "R", "rate": f"E * sigma - {1 - mild} * sigma * E", "stages": "m"},
            {"from": "I", "to": "R", "rate": "I / period", "stages": "2 * half"},
            {"from": "R", "to": "S", "rate": f"{omega} * R", "stages": k},
            {"from": "E", "rate": f"{mu} * E"},
            {"from": "I", "rate": f"{mu} * I * N / 1000"},
        ],
        "infected": ["E", "I"],
        "outputs": {"alive": "N"},
        "events": [{"at": EVENT_AT, "set": {"I": "0.4 * I", "E": "E + 20"}}],
    }
    cuts = np.cumsum([1, m, n])

    def chain(x, inflow, rate):
        return np.r_[inflow, len(x) * rate * x[:-1]] - len(x) * rate * x

    def rates(y):
        (s,), e, i, r = np.split(y, cuts)
        new, onset = beta * s * i.sum() / y.sum(), m * sigma * e[-1]
        return np.r_[
            k * omega * r[-1] - new,
            chain(e, new, sigma) - mu * e,
            chain(i, (1 - mild) * onset, gamma) - mu * i * y.sum() / 1000,
            chain(r, mild * onset + n * gamma * i[-1], omega),
        ]

    def event(y):
        s, e, i, r = np.split(y, cuts)
        return np.r_[s, e[0] + 20, e[1:], 0.4 * i, r]

    start = np.zeros(1 + m + n + k)
    start[[0, 1, 1 + m]] = 990, 6, 4
    path = solved(rates, start, event)
    columns = {name: part.sum(axis=1) for name, part in zip("SEIR", np.split(path, cuts, axis=1), strict=True)}
    death = mu * 0.99  # without the first cases, N is 990
    infectious_time = (1 - (n * gamma / (n * gamma + death)) ** n) / death
    r0 = beta * (1 - mild) * (m * sigma / (m * sigma + mu)) ** m * infectious_time
    return Case(model, columns | {"alive": path.sum(axis=1)}, r0)


def reacting(seed):
    """Mass action among four species, with catalysts. No reaction makes more than it takes, so nothing blows up."""
    random, names = np.random.default_rng(seed), "ABCD"
    sides = [(a, b) for a, b in random.choice([0, 0, 1, 2], (40, 2, 4)) if b.sum() <= a.sum() and (a != b).any()][:5]
    takes, gives = np.array(sides).transpose(1, 0, 2)
    constants, start = random.uniform(0.01, 0.1, len(sides)), random.uniform(0.5, 2, 4)

    def side(counts):
        return {name: count for name, count in zip(names, counts, strict=True) if count}

    flows = [
        {"from": side(a), "to": side(b), "rate": " * ".join([str(k), *(f"{x}^{n}" for x, n in side(a).items())])}
        for a, b, k in zip(takes, gives, constants, strict=True)
    ]
    path = solved(lambda y: constants * (y**takes).prod(axis=1) @ (gives - takes), start)
    model = {"states": dict(zip(names, start, strict=True)), "flows": flows}
    return Case(model, dict(zip(names, path.T, strict=True)))
