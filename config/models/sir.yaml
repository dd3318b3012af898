# yaml-language-server: $schema=../schemas/model.schema.json
format: 1
name: sir
title: SIR
states: {S: N - I - R, I: 1, R: 0}
parameters: {N: 1000, beta: 0.2, gamma: 0.1}
flows:
  - {from: S, to: I, rate: beta * S * I / N}
  - {from: I, to: R, rate: gamma * I}
infected: [I]
labels:
  S: Susceptible
  I: Infected
  R: Removed
  N: Population
  beta: Rate of infection
  gamma: Rate of recovery
time_unit: days
unit: people
