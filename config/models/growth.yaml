# yaml-language-server: $schema=../schemas/model.schema.json
format: 1
name: growth
title: Exponential growth
states: {y: a}
parameters: {a: 1}
equations: {y: y}
outputs: {exact: a * exp(t)}
labels:
  a: First value
