# yaml-language-server: $schema=../schemas/model.schema.json
format: 1
name: sirs_mass_action
title: SIRS with mass-action infection
states: {x: N - y - z, y: 10, z: 0}
parameters: {N: 1000, k: 0.0005, l: 0.2, m: 0.05}
flows:
  - {from: x, to: y, rate: k * x * y}
  - {from: y, to: z, rate: l * y}
  - {from: z, to: x, rate: m * z}
infected: [y]
labels:
  x: Susceptible
  y: Infected
  z: Recovered
  N: Population
  k: Rate of infection
  l: Rate of recovery
  m: Rate of losing immunity
unit: people
