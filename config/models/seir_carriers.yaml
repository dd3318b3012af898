# yaml-language-server: $schema=../schemas/model.schema.json
format: 1
name: seir_carriers
title: SEIR with carriers and deaths, with illustrative values
states: {S: 1, E: 0, I: 0.001, C: 0, D: 0, R: 0}
parameters: {beta: 0.6, sigma: 0.2, gamma: 1/14, f: 0.01, p: 0.3}
flows:
  - {from: S, to: E, rate: beta * S * (I + C)}
  - {from: E, to: I, rate: (1 - p) * sigma * E}
  - {from: E, to: C, rate: p * sigma * E}
  - {from: I, to: D, rate: f * gamma * I}
  - {from: I, to: R, rate: (1 - f) * gamma * I}
  - {from: C, to: R, rate: gamma * C}
infected: [E, I, C]
labels:
  S: Susceptible
  E: Exposed
  I: Infected
  C: Carriers
  R: Recovered
  D: Dead
  beta: Rate of infection
  gamma: Rate of recovery
  sigma: Rate of turning infectious
  f: Share who die
  p: Share without symptoms
time_unit: days
unit: share of the population
