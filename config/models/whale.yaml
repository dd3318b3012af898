# yaml-language-server: $schema=../schemas/model.schema.json
format: 1
name: whale
title: Whales and their prey
states: {p: 1, h: 8}
parameters: {k: 6, a: 1/27, d: 1}
equations:
  p: p * (k - p - h / (1 + p))
  h: d * h * (p / (1 + p) - a * h)
labels:
  p: Prey
  h: Whales
  k: Prey's capacity
  a: Whales' crowding
  d: Whales' pace of growth
