title: SIR with three changes in the spreading rate
states: {S: N - I, I: 30, R: 0}
parameters:
  N: 83e6
  mu: 1/8
  lambda0: 0.4
  lambda1: 0.2
  lambda2: 1/8
  lambda3: 1/16
  t1: 24   # days since 14 February 2020
  t2: 31
  t3: 38
  d1: 3
  d2: 3
  d3: 3
  D: 8
  a: 0.3
  phi: 1.5
  p1: min(max((t - t1) / d1, 0), 1)
  p2: min(max((t - t2) / d2, 0), 1)
  p3: min(max((t - t3) / d3, 0), 1)
  lambda: lambda0 + (lambda1 - lambda0) * p1 + (lambda2 - lambda1) * p2 + (lambda3 - lambda2) * p3
flows:
  - {from: S, to: I, rate: lambda * S * I / N}
  - {from: I, to: R, rate: mu * I}
outputs:
  reports: (S(t - D - 1) - S(t - D)) * (1 - a * (1 - abs(sin(pi * (t - phi) / 7))))
labels: {reports: New cases reported}
time_unit: days
unit: people
