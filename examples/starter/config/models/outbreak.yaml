# yaml-language-server: $schema=../schemas/model.schema.json
format: 1
name: outbreak
title: SIR
states:            # initial values: numbers or expressions
  S: N - I
  I: 5
  R: 0
parameters: {N: 5000, beta: 0.5, gamma: 0.2}
flows:             # for a delay, write I(t - 3) in a rate
  - {from: S, to: I, rate: beta * S * I / N}
  - {from: I, to: R, rate: gamma * I}
infected: [I]      # enables the reproduction number
outputs: {cases: I + R}
labels: {S: Susceptible, I: Infected, R: Recovered}
time_unit: days
unit: people
