# The first release built results/ from this study. Later ones must open them as they are.
title: One entry of each kind
datasets: {ill: {files: data/ill.csv}}
simulations: {run: {model: sir, until: 20, every: 5}}
sweeps: {rates: {model: sir, until: 20, vary: {beta: [0.2, 0.3]}}}
fits: {best: {model: sir, data: ill, observe: {I: ill}, estimate: {beta: [0.1, 1]}, search: local, intervals: true}}
equilibria: {rest: {model: sirs}}
functions: {square: {vary: {x: [1, 2, 3]}, values: {y: x^2}}}
analyses:
  chart: {kind: stability_chart, model: sir, near: {I: 0}, vary: {beta: [0.1, 0.3], gamma: [0.2, 0.4]}}
  runs: {kind: ensemble, model: sir, until: 10, every: 5, runs: 4}
  shares:
    kind: sensitivity
    model: sir
    until: 20
    outcome: I_peak
    samples: 16
    draw: {beta: "uniform(0.2, 0.4)", gamma: "uniform(0.05, 0.1)"}
tables: {rates: {of: rates, caption: Rates.}}
claims: {r0: {statement: R0 is 3., published: 3, value: rest.r0}}
