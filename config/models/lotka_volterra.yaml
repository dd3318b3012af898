# yaml-language-server: $schema=../schemas/model.schema.json
format: 1
name: lotka_volterra
title: Lotka–Volterra predator and prey
states: {x: 20, y: 40}
parameters: {k1: 0.5, k2: 0.02, k3: 0.004, k4: 0.4}
equations:
  x: k1 * x - k2 * x * y
  y: k3 * x * y - k4 * y
labels:
  x: Prey
  y: Predators
  k1: Prey's rate of growth
  k2: Rate of being caught
  k3: Predators' gain from prey
  k4: Predators' rate of death
unit: animals
