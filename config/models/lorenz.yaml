# yaml-language-server: $schema=../schemas/model.schema.json
format: 1
name: lorenz
title: Lorenz system
states: {x: 0, y: 1, z: 2}
parameters: {sigma: 10, rho: 28, beta: 8/3}
equations:
  x: sigma * (y - x)
  y: x * (rho - z) - y
  z: x * y - beta * z
labels:
  sigma: Prandtl number
  rho: Rayleigh number
  beta: Shape of the layer
