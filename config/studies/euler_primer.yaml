# yaml-language-server: $schema=../schemas/study.schema.json
format: 1
title: A primer on Euler's method
source: The lecture notes "Introduction to ODE (review)".
prose: report/studies/euler_primer.md

simulations:
  growth: &growth {model: growth, until: 1, every: 0.1, method: euler, step: 0.1}
  zero: {<<: *growth, set: {a: 0}}
  predators: &predators
    model: lotka_volterra
    set: {k1: 1, k2: 1, k3: 1, k4: 1, x: 2, y: 1}
    until: 5
    every: 0.1
    method: euler
    step: 0.1
  predators_accurate: {<<: *predators, method: auto, step: null, every: 0.02}
  predators_fine: {<<: *predators, step: 0.01}
  text: &epidemic
    model: sir_shares
    set: {S: 1, beta: 0.5}
    until: 50
    every: 0.1
    method: euler
    step: 0.001
    reproduction: true
  listing: {<<: *epidemic, set: {S: 1, beta: 0.7}}
  accurate: {<<: *epidemic, method: auto, step: null}

analyses:
  orders: {kind: convergence, model: growth, until: 1, steps: [0.1, 0.05, 0.025, 0.0125, 0.00625]}
  solution: {kind: identity, left: "diff(a * exp(t), t)", right: a * exp(t)}
  recurrence: {kind: identity, model: growth, left: y + h * rate(y), right: (1 + h) * y}
  total: {kind: identity, model: sir_shares, left: rate(S + I + R)}

figures:
  growth:
    kind: time_series
    of: growth
    show: {Euler: y, Exact: exact}
    y_label: y
    source: Example 1
    caption: y′ = y from y(0) = 1, by ten Euler steps and exactly.
  predators:
    kind: time_series
    of: {Euler: predators, accurate: predators_accurate}
    y_label: Population
    source: Example 2
    caption: Prey and predators by fifty Euler steps of 0.1, and solved accurately.
  epidemic:
    kind: time_series
    of: &both {β = 0.5 (text): text, β = 0.7 (listing): listing}
    panels: runs
    source: Example 3
    caption: The SIR model by Euler's method at step 0.001.
  reproduction:
    kind: time_series
    of: *both
    show: R_eff
    levels: {Threshold: 1}
    source: Example 3, on the effective reproduction number
    caption: βs/γ over time. Infections peak as it passes one.
  orders:
    kind: convergence
    of: orders
    caption: The error in y(1) for y′ = y, with the fitted order of each method.

claims:
  solution:
    statement: y = a exp(t) solves y′ = y.
    where: Example 1
    value: solution.holds
  recurrence:
    statement: Euler's method multiplies y by 1 + h at each step.
    where: Example 1
    value: recurrence.holds and abs(growth.y_final - 1.1^10) < 1e-12
    note: Ten steps of 0.1 from a = 1 give {{ growth.y_final | 7 }}.
  example_start:
    statement: The example with a = 0 shows growth.
    where: Example 1
    value: zero.y_final > 0
    note: From zero the solution stays zero. We take a = 1.
  time_axis:
    statement: The plot of prey and predators runs to time 1.
    where: The listing of example 2
    published: 1
    value: highest(predators.t)
    note: The listing solves to time 5, and then labels the same points from 0 to 1.
  step_label:
    statement: That plot is the solution with a step of 0.01.
    where: The listing of example 2
    value: abs(predators.x_final - predators_fine.x_final) < 0.001
    note: >-
      Only its title says so; the step is 0.1. The prey end at {{ predators.x_final }}, where a step of 0.01 would give
      {{ predators_fine.x_final }}.
  total_constant:
    statement: s + i + r stays constant.
    where: Example 3
    value: total.holds
  normalised:
    statement: The normalised states add up to one.
    where: Example 3
    published: "1.00"
    value: at(text.S + text.I + text.R, 0)
    note: The infected are added on top of a whole population of susceptibles.
  threshold:
    statement: Infections rise while βs/γ is above one, and fall once it is below.
    where: Example 3
    value: at(accurate.R_eff, floor(accurate.I_peak_time)) > 1 > at(accurate.R_eff, floor(accurate.I_peak_time) + 1)
  same_example:
    statement: The listing computes the example of the text.
    where: Example 3
    value: abs(listing.I_peak - text.I_peak) < 0.001
    note: The text has β = 0.5 and the listing 0.7. The peaks are {{ text.I_peak | 3 }} and {{ listing.I_peak | 3 }}.
