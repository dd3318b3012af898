"""Random compartment models, each as a model file and as an oracle that shares no code with kermack.

The oracle is SciPy, with the infected states in logarithms, restarted at every jump. It knows the times of the
campaigns in closed form, and it has the equations of a slide written out.
"""

import math
from bisect import bisect_right
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp

# Ways to write "from day `first` of each period, for `days` days".
WINDOWS = (
    "step(day - first) * step(first + days - day)",
    "step(day - first) - step(day - first - days)",
    "step(days / 2 - abs(day - first - days / 2))",
    "step(cos(2 * pi * (t - first - days / 2) / period) - cos(pi * days / period))",
    "floor((t - first) / period) - floor((t - first - days) / period)",
    "step((day - first) * (first + days - day))",
)
PULSES = 3


@dataclass(frozen=True)
class Shape:
    """What needs a model file of its own."""

    flows: bool
    latent: int
    forcing: bool
    delay: bool
    window: str | None
    pulses: bool
    threshold: bool
    doses: bool

    @classmethod
    def draw(cls, random):
        latent, chance = int(random.choice([0, 0, 1, 2])), random.random(8).tolist()
        window = str(random.choice(WINDOWS)) if chance[3] < 0.6 else None
        threshold = not latent and chance[5] < 0.6
        return cls(
            chance[0] < 0.5,
            latent,
            chance[1] < 0.4,
            chance[2] < 0.3,
            window,
            chance[4] < 0.3,
            threshold,
            chance[6] < 0.2,
        )

    @property
    def infected(self):
        return [*(f"E{i}" for i in range(self.latent)), "I"]

    def text(self):
        beta = "b" + " * (1 + a * cos(2 * pi * t / 365))" * self.forcing + " * (1 - q * step(I - cap))" * self.threshold
        force = f"{beta} * S * {'I(t - lag)' if self.delay else 'I'} / N"
        chain = [*self.infected, "R"]
        flows = [(None, "S", "mu * N"), ("R", "S", "omega * R"), ("S", chain[0], force), ("I", "R", "g * I")]
        flows += [(a, b, f"sigma * {a}") for a, b in pairwise(self.infected)]
        flows += [(state, None, f"mu * {state}") for state in ("S", *chain)]
        flows += [("S", "R", f"nu * S * ({self.window})")] * bool(self.window) + [
            ("S", "R", "d * step(S)")
        ] * self.doses
        names = draw_values(np.random.default_rng(0)).keys() - {"S", "I"}
        lines = [
            f"states: {{S: 1, {', '.join(f'{state}: 0' for state in chain)}}}",
            f"parameters: {{{', '.join(f'{name}: 1' for name in sorted(names))}, day: t - period * floor(t / period)}}",
        ]
        if self.flows:
            ends = (", ".join(f"{key}: {end}" for key, end in (("from", a), ("to", b)) if end) for a, b, _ in flows)
            lines += ["flows:", *(f"  - {{{end}, rate: '{flow[2]}'}}" for end, flow in zip(ends, flows, strict=True))]
        else:
            lines.append("equations:")
            for state in ("S", *chain):
                terms = [f"{'-' if a == state else '+'} {rate}" for a, b, rate in flows if state in (a, b)]
                lines.append(f"  {state}: '{' '.join(terms)}'")
        pulse = "{{at: {} * period, set: {{S: S - share * S, R: R + share * S}}}}".format
        return "\n".join(lines + [f"events: [{', '.join(pulse(k + 0.7) for k in range(PULSES))}]"] * self.pulses)


def draw_values(random):
    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    size, g, period = float(random.choice([1, 1e4, 6e7])), between(0.05, 0.5), float(random.choice([365, 100, 52.18]))
    ill, days = size * between(1e-8, 1e-3), between(0.01, 0.3 * period)
    values = {"N": size, "I": ill, "S": size * random.uniform(0.4, 0.99), "b": g * between(1.2, 15), "g": g}
    values |= {"a": random.uniform(0.05, 0.9), "q": random.uniform(0.3, 1), "cap": size * between(1e-3, 0.1)}
    values |= {"lag": between(2, 15), "mu": between(2e-5, 2e-3), "sigma": between(0.1, 1), "period": period}
    values |= {"omega": between(1e-4, 1e-2) * (random.random() < 0.4), "nu": between(0.02, 2) / days, "days": days}
    first = random.uniform(0, period - days) * (random.random() < 0.8)
    return values | {"first": first, "d": size * between(1e-4, 2e-2), "share": random.uniform(0.1, 0.9)}


class Oracle:
    """Its state is S, R and the logarithm of each infected state. ``lock`` is off, on or held; S is free or empty."""

    def __init__(self, shape, values):
        self.shape, self.p = shape, type("Values", (), values)
        self.starts, self.pieces, self.lock, self.empty, self.campaign = [], [], "off", False, 0.0

    def at(self, t):
        return self.pieces[max(bisect_right(self.starts, t) - 1, 0)](t)

    def pressure(self, t, y):
        """The logarithm of the force of infection, without the lockdown."""
        p, shape = self.p, self.shape
        ill = y[-1] if not shape.delay else self.at(t - p.lag)[-1] if t > p.lag and self.pieces else math.log(p.I)
        return math.log(p.b * (1 + p.a * math.cos(2 * math.pi * t / 365) * shape.forcing) / p.N) + ill

    def growth(self, t, y, cut):
        return (1 - cut) * y[0] * math.exp(min(self.pressure(t, y) - y[-1], 700)) - self.p.g - self.p.mu

    def supply(self, y):
        return self.p.mu * self.p.N + self.p.omega * y[1]

    def slope(self, t, y):
        p, shape, pressure = self.p, self.shape, self.pressure(t, y)
        cut = {"off": 0, "on": p.q}.get(self.lock)
        if cut is None:
            cut = 1 - (p.g + p.mu) / (self.growth(t, y, 0) + p.g + p.mu)
        vaccinated = self.supply(y) if self.empty else self.campaign * y[0] + p.d * shape.doses
        gains = [(1 - cut) * y[0] * np.exp(pressure - y[2]), *(p.sigma * np.exp(y[2:-1] - y[3:]))]
        return [
            self.supply(y) - (p.mu + (1 - cut) * np.exp(pressure)) * y[0] - vaccinated,
            p.g * np.exp(y[-1]) + vaccinated - (p.mu + p.omega) * y[1],
            *(np.array(gains) - p.mu - np.array([p.sigma] * shape.latent + [p.g])),
        ]

    def watches(self):
        """What must stay above zero, each with the name of what happens when it does not."""
        p, found = self.p, {}
        if self.shape.threshold and self.lock == "held":
            found = {"off": lambda t, y: self.growth(t, y, 0), "on": lambda t, y: -self.growth(t, y, p.q)}
        elif self.shape.threshold:
            found = {"edge": lambda t, y: (y[-1] - math.log(p.cap)) * (1 if self.lock == "on" else -1) + 1e-13}
        if self.shape.doses:
            found |= (
                {"refill": lambda t, y: p.d - self.supply(y)} if self.empty else {"empty": lambda t, y: y[0] + 1e-18}
            )
        for watch in found.values():
            watch.terminal, watch.direction = True, -1
        return found

    def decide(self, t, y):
        self.lock = "off" if self.growth(t, y, 0) < 0 else "on" if self.growth(t, y, self.p.q) > 0 else "held"

    def first_moment(self):
        """The latent states start at zero, which has no logarithm; so from a moment on, by their leading terms."""
        p, moment = self.p, 1e-12
        inflow = p.S * math.exp(self.pressure(0, [math.log(p.I)])) * moment
        latent = [math.log(inflow * (p.sigma * moment) ** k / math.factorial(k + 1)) for k in range(self.shape.latent)]
        return moment, np.array([p.S, 0, *latent, math.log(p.I)])

    def solve(self, times):
        p, shape, until = self.p, self.shape, times[-1]
        rounds = np.arange(until // p.period + 1) * p.period
        pulses = {(k + 0.7) * p.period for k in range(PULSES * shape.pulses)}
        jumps = {*(rounds + p.first), *(rounds + p.first + p.days)} if shape.window else set()
        stops = {until, *pulses, *jumps, *(np.arange(p.lag, until, p.lag) if shape.delay else ())}
        t, y = self.first_moment()
        for stop in sorted(stop for stop in stops if t < stop <= until):
            self.campaign = p.nu * bool(shape.window) * (((t + stop) / 2 - p.first) % p.period < p.days)
            while t < stop:
                watches = self.watches()
                atol = [1e-30 * p.N if not shape.doses else 1e-17 * p.N, 1e-15 * p.N, *[1e-12] * (len(y) - 2)]
                done = solve_ivp(
                    self.slope,
                    (t, stop),
                    y,
                    "DOP853",
                    dense_output=True,
                    events=list(watches.values()),
                    first_step=min(stop - t, t / 10, 0.1),
                    max_step=1 if watches else 20,
                    rtol=1e-12,
                    atol=atol,
                )
                assert done.success, done.message
                self.starts.append(t)
                self.pieces.append(done.sol)
                t, y = done.t[-1], done.y[:, -1].copy()
                for name in (name for name, when in zip(watches, done.t_events or (), strict=True) if len(when)):
                    if name == "edge":
                        self.decide(t, y)
                    self.lock = name if name in ("on", "off") else self.lock
                    if name in ("empty", "refill"):
                        self.empty, y[0] = name == "empty", 0.0
            if stop in pulses:
                y[:2] += np.array([-1, 1]) * p.share * y[0]
                if self.lock == "held":
                    self.decide(t, y)
        table = np.array([self.at(time) for time in times])
        return np.column_stack([table[:, 0], np.exp(table[:, 2:]), table[:, 1]])
