# yaml-language-server: $schema=../schemas/study.schema.json
format: 1
title: A primer on Euler's method
source: Lecture notes [@notes].
prose: report/studies/euler_primer.md
conclusion: The notes' mathematics holds. One listing mislabels its plot, and the other has another rate than the text.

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
    size: &half [3.2, 2.4]
    source: Example 1
    caption: Ten Euler steps fall ever further below the exact solution.
  orders:
    kind: convergence
    of: orders
    size: *half
    caption: The error at t = 1 against the step. On these logarithmic axes, each slope is that method's order.
  predators:
    kind: time_series
    of: {Euler: predators, accurate: predators_accurate}
    y_label: Population
    size: [3.2, 2.6]
    source: Example 2, as the text describes it
    caption: Fifty Euler steps of 0.1 overshoot the accurate solution within one cycle.
  predators_listing:
    kind: time_series
    of: predators
    x: t / 5
    x_label: Time, as the listing labels it
    y_label: Population
    size: [3.2, 2.6]
    source: Example 2, as its listing draws it
    caption: The listing draws the same steps over the times 0 to 1, so the cycle seems five times as fast.
  epidemic:
    kind: time_series
    of: &both {β = 0.5 (text): text, β = 0.7 (listing): listing}
    panels: runs
    size: [6.4, 2.2]
    source: Example 3
    caption: The listing's higher β gives an earlier and higher wave than the text's.
  reproduction:
    kind: time_series
    of: *both
    show: R_eff
    levels: {Threshold: 1}
    size: [6.4, 2]
    source: Example 3, on the effective reproduction number
    caption: βS/γ falls through one on the day on which the wave above peaks.

claims:
  solution:
    statement: $y = a e^t$ solves $y' = y$.
    where: Example 1
    value: solution.holds
  recurrence:
    statement: Euler's method multiplies y by 1 + h at each step.
    where: Example 1
    value: recurrence.holds and abs(growth.y_final - 1.1^10) < 1e-12
    note: Ten steps of 0.1 from a = 1 give {{ growth.y_final | 7 }}.
  time_axis:
    statement: The time over which prey and predators are plotted.
    where: Example 2
    published: 0 to 5
    listing: 0 to 1
  step_label:
    statement: The step of that plot.
    where: Example 2
    published: 0.1
    listing: 0.01, in the plot's title
    note: >-
      The code itself steps by 0.1. The prey end at {{ predators.x_final }}, where a step of 0.01 would give
      {{ predators_fine.x_final }}.
  total_constant:
    statement: The three shares keep their sum.
    where: Example 3
    value: total.holds
  threshold:
    statement: Infections rise while βs/γ is above one, and fall once it is below.
    where: Example 3
    value: at(accurate.R_eff, floor(accurate.I_peak_time)) > 1 > at(accurate.R_eff, floor(accurate.I_peak_time) + 1)
  same_example:
    statement: The rate of infection, β.
    where: Example 3
    published: 0.5
    listing: 0.7
    note: The infected share peaks at {{ text.I_peak | 3 }} with the first, and at {{ listing.I_peak | 3 }} with the second.
