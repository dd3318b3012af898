title: SIDARTHE, with Italy's six phases of early 2020
states: {S: 1 - I - D - A - R, I: 200 / N, D: 20 / N, A: 1 / N, R: 2 / N, T: 0, H: 0, E: 0}
parameters:
  {N: 60e6, alpha: 0.57, beta: 0.0114, gamma: 0.456, delta: 0.0114, epsilon: 0.171, theta: 0.3705, zeta: 0.1254,
   eta: 0.1254, mu: 0.0171, nu: 0.0274, tau: 0.01, lambda: 0.0342, rho: 0.0342, kappa: 0.0171, xi: 0.0171, sigma: 0.0171}
flows:
  - {from: S, to: I, rate: S * (alpha * I + beta * D + gamma * A + delta * R)}
  - {from: I, to: D, rate: epsilon * I}
  - {from: I, to: A, rate: zeta * I}
  - {from: D, to: R, rate: eta * D}
  - {from: A, to: R, rate: theta * A}
  - {from: A, to: T, rate: mu * A}
  - {from: R, to: T, rate: nu * R}
  - {from: T, to: E, rate: tau * T}
  - {from: I, to: H, rate: lambda * I}
  - {from: D, to: H, rate: rho * D}
  - {from: A, to: H, rate: kappa * A}
  - {from: R, to: H, rate: xi * R}
  - {from: T, to: H, rate: sigma * T}
infected: [I, D, A, R, T]
events:
  - {at: 4, set: {alpha: 0.4218, gamma: 0.285, beta: 0.0057, delta: 0.0057}}
  - {at: 12, set: {epsilon: 0.1425}}
  - {at: 22, set: {alpha: 0.36, beta: 0.005, delta: 0.005, gamma: 0.2, mu: 0.008, nu: 0.015, zeta: 0.034, eta: 0.034,
                   lambda: 0.08, rho: 0.0171}}
  - {at: 28, set: {alpha: 0.21, gamma: 0.11}}
  - {at: 38, set: {epsilon: 0.2, rho: 0.02, kappa: 0.02, xi: 0.02, sigma: 0.01, zeta: 0.025, eta: 0.025}}
labels:
  {S: Susceptible, I: Infected, D: Diagnosed, A: Ailing, R: Recognised, T: Threatened, H: Healed, E: Dead}
time_unit: days
unit: share of the population
