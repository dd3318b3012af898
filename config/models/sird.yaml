# yaml-language-server: $schema=../schemas/model.schema.json
format: 1
name: sird
title: SIR with deaths
states: {S: 1, I: 23 / N, R: 0, D: 0}
parameters: {N: 8000000, beta: 0.618, gamma: 1/14, f: 0.01}
flows:
  - {from: S, to: I, rate: beta * S * I}
  - {from: I, to: R, rate: (1 - f) * gamma * I}
  - {from: I, to: D, rate: f * gamma * I}
infected: [I]
outputs: {cases: N * (I + R + D), deaths: N * D}
labels:
  S: Susceptible
  I: Infected
  R: Recovered
  D: Dead
  cases: Cumulative infected
  deaths: Cumulative dead
  N: Population
  beta: Rate of infection
  gamma: Rate of recovery
  f: Share who die
time_unit: days
unit: share of the population
