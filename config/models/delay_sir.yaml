# yaml-language-server: $schema=../schemas/model.schema.json
format: 1
name: delay_sir
title: SIR with two delays
states:
  S: 82408 / N
  I: 547 / N
  R: 45 / N
parameters: {N: 83000, beta: 1.747, gamma: 0.05, d1: 12, d2: 5}
flows:
  - {from: S, to: I, rate: beta * S * I(t - d1)}
  - {from: I, to: R, rate: gamma * I(t - d2)}
infected: [I]
outputs: {cases: N * (I + R)}
labels:
  S: Susceptible
  I: Infected
  R: Removed
  N: Population
  beta: Rate of infection
  gamma: Rate of recovery
  d1: Delay of infection
  d2: Delay of recovery
time_unit: days
unit: share of the population
