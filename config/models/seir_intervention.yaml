# yaml-language-server: $schema=../schemas/model.schema.json
format: 1
name: seir_intervention
title: SEIR in which transmission drops on one day
states: {S: 11000000, E: 800, I: 547, R: 45}
parameters:
  R0: 2.6
  gamma: 1/18
  sigma: 1/5.2
  T: 10     # the day of the change
  q: 0.9    # the share of transmission that it removes
  beta: R0 * gamma * (1 - q * step(t - T))
  N: S + E + I + R
flows:
  - {from: S, to: E, rate: beta * S * I / N}
  - {from: E, to: I, rate: sigma * E}
  - {from: I, to: R, rate: gamma * I}
infected: [E, I]
outputs: {cases: I + R}
labels: {S: Susceptible, E: Exposed, I: Infectious, R: Removed}
time_unit: days
unit: people
