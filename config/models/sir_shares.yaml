# yaml-language-server: $schema=../schemas/model.schema.json
format: 1
name: sir_shares
title: SIR in shares of the population
states: {S: 1 - I - R, I: 0.01, R: 0}
parameters: {beta: 0.5, gamma: 0.2}
flows:
  - {from: S, to: I, rate: beta * S * I}
  - {from: I, to: R, rate: gamma * I}
infected: [I]
labels:
  S: Susceptible
  I: Infected
  R: Removed
  beta: Rate of infection
  gamma: Rate of recovery
time_unit: days
unit: share of the population
