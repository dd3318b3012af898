format: 1
title: Measles under term-time forcing
source: Earn and others, Science, 2000.
prose: report/earn.md

simulations:
  biennial: {model: measles, until: 100, every: 0.02}

sweeps:
  yearly:
    model: measles
    vary: {mean_beta: {from: 200, to: 2000, count: 361}}
    until: 500
    settle: 440
    attractor: I
    period: 1

figures:
  diagram:
    kind: bifurcation
    of: yearly
    log: y
    x_label: Mean transmission rate (per year)
    y_label: Infectious share on 1 January
    caption: The infectious share once a year, from year 440 to 500. One value is an annual cycle, and two a biennial one.
  biennial:
    kind: time_series
    of: biennial
    show: I
    x_range: [90, 100]
    y_range: [0, 0.001]
    caption: Ten years at a mean transmission rate of 1250 per year.
