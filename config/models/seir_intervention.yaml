# yaml-language-server: $schema=../schemas/model.schema.json
format: 1
name: seir_intervention
title: SEIR in which transmission drops on one day
states: {S: 11000000, E: 800, I: 547, R: 45}
parameters:
  R0: 2.6
  gamma: 1/18
  sigma: 1/5.2
  T: 10
  q: 0.9
  beta: R0 * gamma * (1 - q * step(t - T))
  N: S + E + I + R
flows:
  - {from: S, to: E, rate: beta * S * I / N}
  - {from: E, to: I, rate: sigma * E}
  - {from: I, to: R, rate: gamma * I}
infected: [E, I]
outputs: {cases: I + R}
labels:
  S: Susceptible
  E: Exposed
  I: Infectious
  R: Removed
  R0: Basic reproduction number
  gamma: Rate of removal
  sigma: Rate of turning infectious
  beta: Rate of infection
  N: Population
  T: Day of the drop
  q: Share by which transmission drops
time_unit: days
unit: people
