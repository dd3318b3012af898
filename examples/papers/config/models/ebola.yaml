title: SEIR with a transmission rate that decays
states: {S: N - I, E: 0, I: 1, R: 0, C: 1}   # the first case is counted, as in the author's script
parameters:
  N: 1e6
  beta0: 0.3
  k: 0
  sigma: 1/5.3
  gamma: 1/5.61
  f: 0.7
flows:
  - {from: S, to: E, rate: beta0 * exp(-k * t) * S * I / N}
  - {from: E, to: I, rate: sigma * E}
  - {from: I, to: R, rate: gamma * I}
  - {to: C, rate: sigma * E}
outputs: {D: f * R}
labels: {C: Cases so far, D: Deaths so far, R: Removed}
time_unit: days
unit: people
