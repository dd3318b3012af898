"""Random epidemic models, each written in several ways, with an R0 that owes nothing to kermack."""

import re
from dataclasses import dataclass, field

import numpy as np
import sympy
import yaml


@dataclass
class Epidemic:
    random: np.random.Generator
    states: dict = field(default_factory=dict)
    parameters: dict = field(default_factory=dict)
    flows: list = field(default_factory=list)
    infected: list = field(default_factory=list)
    r0: float = np.nan

    def draw(self, name, low, high):
        self.parameters[name] = float(f"{np.exp(self.random.uniform(np.log(low), np.log(high))):.4g}")
        return self.parameters[name]

    def maybe(self, chance=0.4):
        return self.random.random() < chance

    def flow(self, source, target, rate):
        self.flows.append((source, target, rate))

    def text(self, form):
        """``flows``, ``reversed`` flows, ``equations``, or equations ``expanded``, ``collected`` or ``factored``."""
        file = {"states": self.states, "parameters": self.parameters, "infected": self.infected}
        if form in ("flows", "reversed"):
            flows = [(b, a, f"-({r})") if form == "reversed" and self.maybe() else (a, b, r) for a, b, r in self.flows]
            file["flows"] = [{k: v for k, v in zip(("from", "to", "rate"), f, strict=True) if v} for f in flows]
        else:
            file["equations"] = {state: self._equation(state, form) for state in self.states}
        return yaml.safe_dump(file, sort_keys=False, width=10_000)

    def _equation(self, state, form):
        text = "".join(f" {'-' if a == state else '+'} ({r})" for a, b, r in self.flows if state in (a, b))
        text = text.removeprefix(" +").strip() or "0"
        if form == "equations" or state not in self.infected:
            return text
        text = re.sub(r"(\w+)\(t - (\w+)\)", r"\1__\2", text)
        rate = sympy.sympify(
            text, {name: sympy.Symbol(name) for name in re.findall(r"\w+", text) if name[0].isalpha() and name != "exp"}
        )
        if form == "factored":
            rate = sympy.factor_terms(sympy.together(rate))
        else:
            rate = sympy.expand_mul(rate, deep=False) if "/" in text else sympy.expand_mul(rate)
            rate = sympy.collect(rate, sympy.symbols(self.infected)) if form == "collected" else rate
        return re.sub(r"(\w+)__(\w+)", r"\1(t - \2)", str(rate)).replace("**", "^")


def generate(seed):
    e = Epidemic(np.random.default_rng([9, seed]))
    groups, births, vector = range(e.random.choice([1, 1, 2, 3])), e.maybe(0.6), e.maybe(0.25)
    mu = e.draw("mu", 1e-4, 0.05) if births else 0.0
    e.draw("N", 1, 1e7)
    course = e.random.choice(["plain", "latent", "fixed latency", "fixed period", "late infectiousness", "relapse"])
    fixed = course.startswith("fixed")
    vaccine = e.maybe()
    remainder = not (births or vaccine or fixed) and e.maybe(0.5)
    crowd = e.random.choice(["N", "N", "living", "saturating"]) if not (remainder or fixed) else "N"
    water = not (vector or fixed) and e.maybe(0.25)
    gamma, control = e.draw("gamma", 0.05, 1), 1 - e.draw("u", 0.05, 0.9) if e.maybe() else 1
    contact = np.array([[e.draw(f"b{i}{j}", 0.02, 1.5) for j in groups] for i in groups])
    leak = 1 - e.draw("e", 0.3, 0.95) if vaccine else 0
    share, stay = np.zeros(len(groups)), np.zeros(len(groups))
    for i in groups:
        own = ["S", "I", "R", *["V"] * vaccine, *["E"] * (course in ("latent", "fixed latency"))]
        e.states |= {f"{name}{i}": 0 for name in own[remainder:]} | {f"I{i}": "N / 1000"}
        share[i] = _demography(e, i, own, mu, leak, remainder)
        stay[i] = _course(e, i, course, mu, gamma)
        if crowd == "living" and not births:
            share[i] /= 0.9 + 0.05 * vaccine
        sources = "M" if vector else "I"
        force = (
            " + ".join(f"b{i}{j} * {sources}{j}{'(t - tau)' * (course == 'late infectiousness')}" for j in groups)
            + f" + bw * W{i}" * water
        )
        whole = {"N": "N", "living": f"({' + '.join(f'{n}{i}' for n in own)})", "saturating": f"(N + 3 * I{i})"}[crowd]
        healthy = f"(N - {' - '.join(f'{n}{i}' for n in own[1:])})" if remainder else f"S{i}"
        entry, rates = f"{own[-1] if own[-1] == 'E' else 'I'}{i}", []
        for source, factor in [(None if remainder else f"S{i}", healthy), *[(f"V{i}", f"(1 - e) * V{i}")] * vaccine]:
            rates.append(f"{'(1 - u) * ' * (control < 1)}{factor} * ({force}) / {whole}")
            e.flow(source, entry, rates[-1])
        if fixed:
            past = re.sub(r"\b([SVIM]\d)\b", r"\1(t - tau)", " + ".join(rates))
            e.flow(entry, f"{'I' if entry[0] == 'E' else 'R'}{i}", f"{'exp(-mu * tau) * ' * births}({past})")
        if vector:
            e.states |= {f"U{i}": "N", f"M{i}": 0}
            e.infected.append(f"M{i}")
            e.flow(None, f"U{i}", f"r * U{i} * (1 - U{i} / (m * N))")
            e.flow(f"U{i}", f"M{i}", f"a * U{i} * I{i} / N")
            e.flow(f"M{i}", None, f"d * M{i}")
        if water:
            e.states[f"W{i}"] = 0
            e.infected.append(f"W{i}")
            e.flow(None, f"W{i}", f"xi * I{i}")
            e.flow(f"W{i}", None, f"d * W{i}")
    if water:
        contact = contact + np.eye(len(groups)) * e.draw("bw", 0.01, 1) * e.draw("xi", 0.01, 1) / e.draw("d", 0.05, 2)
    k = control * share[:, None] * contact * stay
    if vector:  # a generation is one bite, so two of them make the round
        e.draw("r", 0.05, 2)
        k = k * e.draw("a", 0.05, 1) * e.draw("m", 0.2, 20) / e.draw("d", 0.05, 0.5)
    e.r0 = np.abs(np.linalg.eigvals(k)).max() ** (0.5 if vector else 1)
    return e


def _demography(e, i, own, mu, leak, remainder):
    """The susceptibles without infection, as a share of N and weighted by their risk."""
    if remainder:
        return 1.0
    e.states |= {f"S{i}": "0.9 * N"} | ({f"V{i}": "0.05 * N"} if leak else {})
    if not mu:
        return 0.9 + 0.05 * leak
    for name in own:
        e.flow(f"{name}{i}", None, f"mu * {name}{i}")
    if not leak:
        e.flow(None, f"S{i}", "mu * N")
        return 1.0
    p, nu, omega = e.draw(f"p{i}", 0.05, 0.9), e.draw(f"nu{i}", 1e-4, 0.1), e.draw(f"w{i}", 1e-3, 0.1)
    e.flow(None, f"S{i}", f"(1 - p{i}) * mu * N")
    e.flow(None, f"V{i}", f"p{i} * mu * N")
    e.flow(f"S{i}", f"V{i}", f"nu{i} * S{i}")
    e.flow(f"V{i}", f"S{i}", f"w{i} * V{i}")
    vaccinated = (p * mu + nu) / (mu + nu + omega)
    return 1 - vaccinated + leak * vaccinated


def _course(e, i, course, mu, gamma):
    """The time that a new case can expect to spend infectious."""
    e.infected += [f"{name}{i}" for name in "EI" if f"{name}{i}" in e.states]
    tau = e.parameters.get("tau") or e.draw("tau", 0.5, 15)
    if course == "fixed period":
        return -np.expm1(-mu * tau) / mu if mu else tau
    e.flow(f"I{i}", f"R{i}", f"gamma * I{i}")
    if course == "latent":
        sigma, missed = e.draw(f"sigma{i}", 0.1, 1), e.draw(f"q{i}", 0.05, 0.7)
        e.flow(f"E{i}", f"I{i}", f"(1 - q{i}) * sigma{i} * E{i}")
        e.flow(f"E{i}", f"R{i}", f"q{i} * sigma{i} * E{i}")
        return (1 - missed) * sigma / (sigma + mu) / (gamma + mu)
    if course == "relapse":
        back, cured = e.draw(f"k{i}", 0.01, 0.2), e.draw(f"c{i}", 0.01, 0.2)
        e.infected.append(f"R{i}")
        e.flow(f"R{i}", f"I{i}", f"k{i} * R{i}")
        e.flow(f"R{i}", None, f"c{i} * R{i}")
        return 1 / (gamma + mu - gamma * back / (back + cured + mu))
    return (np.exp(-mu * tau) if course == "fixed latency" else 1) / (gamma + mu)
