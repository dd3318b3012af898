# yaml-language-server: $schema=../schemas/model.schema.json
format: 1
name: sirs
title: SIR with waning immunity
states: {S: N - I - R, I: 1, R: 0}
parameters: {N: 1000, beta: 0.3, gamma: 0.1, xi: 0.01}
flows:
  - {from: S, to: I, rate: beta * S * I / N}
  - {from: I, to: R, rate: gamma * I}
  - {from: R, to: S, rate: xi * R}
infected: [I]
labels:
  S: Susceptible
  I: Infected
  R: Recovered
  N: Population
  beta: Rate of infection
  gamma: Rate of recovery
  xi: Rate of losing immunity
time_unit: days
unit: people
