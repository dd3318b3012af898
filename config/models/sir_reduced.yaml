# yaml-language-server: $schema=../schemas/model.schema.json
format: 1
name: sir_reduced
title: SIR reduced to one equation, in rescaled time
states: {u: 0}
parameters: {a: 1.5, b: 0.9, N: 10000}
equations: {u: a - b * u - exp(-u)}
outputs:
  S: N / a * exp(-u)
  I: N / a * (a - b * u - exp(-u))
  R: N / a * b * u
labels:
  S: Susceptible
  I: Infected
  R: Recovered
  t: τ
  a: Population over the first susceptibles
  b: Recovery over infection at the start
  N: Population
