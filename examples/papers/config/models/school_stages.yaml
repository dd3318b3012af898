title: SEIR with latent and infectious periods in stages
states: {S: N - I, E: 0, I: 1, R: 0}
parameters: {N: 763, beta: 3, sigma: 1, gamma: 0.5, m: 1, n: 1}
flows:
  - {from: S, to: E, rate: beta * S * I / N}
  - {from: E, to: I, rate: sigma * E, stages: m}
  - {from: I, to: R, rate: gamma * I, stages: n}
infected: [E, I]
time_unit: days
unit: boys
