format: 1
name: first_wave
title: SIR among the N people whom the first wave could reach
states: {S: N - C, I: share * C, R: (1 - share) * C}
parameters:
  N: 10000
  C: 100       # confirmed cases at the start
  share: 1     # of whom this share is still infectious
  beta: 0.3
  gamma: 0.1
flows:
  - {from: S, to: I, rate: beta * S * I / N}
  - {from: I, to: R, rate: gamma * I}
infected: [I]
outputs: {cases: I + R}
time_unit: days
unit: people
