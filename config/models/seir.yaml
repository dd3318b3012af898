# yaml-language-server: $schema=../schemas/model.schema.json
format: 1
name: seir
title: SEIR
states: {S: 11000000, E: 20 * I, I: 40, R: 0}
parameters: {R0: 2.6, gamma: 1/18, sigma: 1/5.2, beta: R0 * gamma, N: S + E + I + R}
flows:
  - {from: S, to: E, rate: beta * S * I / N}
  - {from: E, to: I, rate: sigma * E}
  - {from: I, to: R, rate: gamma * I}
infected: [E, I]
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
time_unit: days
unit: people
