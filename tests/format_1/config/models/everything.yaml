format: 1
name: everything
title: Every key of a model file
states: {S: N - I, I: 5, R: 0}
parameters: {N: 1000, b: 0.4, gamma: 1/7, lag: 2.5, beta: b * (1 + 0.1 * sin(t))}
flows:
  - {from: S, to: I, rate: beta * S * I(t - lag) / N}
  - {from: I, to: R, rate: gamma * I}
  - {to: S, rate: 1}
history: {I: 5 * exp(t)}
infected: [I]
outputs: {cases: I + R}
events: [{at: 12, set: {b: b / 2}}]
labels: {I: Infected}
time_unit: days
unit: people
