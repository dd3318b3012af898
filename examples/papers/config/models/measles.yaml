# The values are the usual textbook ones for measles in England. They were not read in the paper.
format: 1
name: measles
title: SEIR with term-time forcing
states: {S: 0.06, E: 0.001, I: 0.001, R: 1 - S - E - I}
parameters:
  mu: 0.02        # births and deaths, per year
  sigma: 365/8
  gamma: 365/5
  mean_beta: 1250
  a: 0.25         # contact is 1 + a in term, and 1 - a in the holidays
  day: 365 * mod(t, 1)
  term: 7 <= day < 100 or 116 <= day < 200 or 252 <= day < 300 or 308 <= day < 356
  beta: mean_beta * (1 + a * (2 * term - 1)) / (1 + a * (2 * 273/365 - 1))   # 273 days of term
flows:
  - {to: S, rate: mu}
  - {from: S, to: E, rate: beta * S * I}
  - {from: E, to: I, rate: sigma * E}
  - {from: I, to: R, rate: gamma * I}
  - {from: S, rate: mu * S}
  - {from: E, rate: mu * E}
  - {from: I, rate: mu * I}
  - {from: R, rate: mu * R}
infected: [E, I]
labels: {S: Susceptible, E: Exposed, I: Infectious, R: Recovered}
time_unit: years
unit: share of the population
