title: SIR in a boarding school
states: {S: N - I, I: 1, R: 0}
parameters: {N: 763, beta: 2, gamma: 0.5}
flows:
  - {from: S, to: I, rate: beta * S * I / N}
  - {from: I, to: R, rate: gamma * I}
infected: [I]
time_unit: days
unit: boys
