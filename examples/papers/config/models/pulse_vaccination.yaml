title: SIR with pulse vaccination
states: {S: 0.0556, I: 0.0001, R: 1 - S - I}
parameters: {m: 0.02, beta: 1800, g: 100, p: 0.5, T: 2}
flows:
  - {to: S, rate: m}
  - {from: S, to: I, rate: beta * S * I}
  - {from: I, to: R, rate: g * I}
  - {from: S, rate: m * S}
  - {from: I, rate: m * I}
  - {from: R, rate: m * R}
events:
  - {name: pulse, at: T, every: T, set: {S: (1 - p) * S, R: R + p * S}}
infected: [I]
labels: {S: Susceptible, I: Infected, R: Removed, T: Years between pulses}
unit: share of the population
time_unit: years
